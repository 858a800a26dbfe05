"""The words that users meet in flags and files."""

from enum import StrEnum


class Role(StrEnum):
    """What a channel is used for."""

    FLOW = "flow"
    THERMISTOR = "thermistor"
    THORAX = "thorax"
    ABDOMEN = "abdomen"
    SPO2 = "spo2"
    PULSE = "pulse"
    EEG = "eeg"
    EOG = "eog"
    EMG = "emg"
    SOUND = "sound"
    MATTRESS = "mattress"


class Label(StrEnum):
    """The kind of an event."""

    APNEA = "apnea"
    OBSTRUCTIVE_APNEA = "obstructive_apnea"
    CENTRAL_APNEA = "central_apnea"
    MIXED_APNEA = "mixed_apnea"
    HYPOPNEA = "hypopnea"
    DESATURATION = "desaturation"
    SNORE = "snore"
    BREATHING_PAUSE = "breathing_pause"
    NO_SIGNAL = "no_signal"


class Stage(StrEnum):
    """The sleep stage of an epoch."""

    W = "W"
    N1 = "N1"
    N2 = "N2"
    N3 = "N3"
    R = "R"
    NREM = "NREM"
    UNSCORED = "?"


class Rules(StrEnum):
    """The rule by which breathing events are scored."""

    AASM = "aasm"
    AASM_4 = "aasm-4"
    CLASSIC = "classic"


class Stager(StrEnum):
    """The method by which sleep stages are estimated."""

    AUTO = "auto"
    EEG = "eeg"
    YASA = "yasa"
    BREATHING = "breathing"
    FORMULAS = "formulas"
    NONE = "none"


class AudioFormat(StrEnum):
    WAV = "wav"
    FLAC = "flac"


class DateOrder(StrEnum):
    """How to read a date such as 01/02/2024."""

    DAY_FIRST = "dmy"
    MONTH_FIRST = "mdy"


RESPIRATION_ROLES = (Role.FLOW, Role.THERMISTOR, Role.THORAX, Role.ABDOMEN)
APNEAS = frozenset({Label.APNEA, Label.OBSTRUCTIVE_APNEA, Label.CENTRAL_APNEA, Label.MIXED_APNEA})
# What an AHI counts. A pause heard by a microphone is played like an apnea but never counted.
COUNTED_EVENTS = APNEAS | {Label.HYPOPNEA}
BREATHING_EVENTS = COUNTED_EVENTS | {Label.BREATHING_PAUSE}
SLEEP_STAGES = frozenset({Stage.N1, Stage.N2, Stage.N3, Stage.R, Stage.NREM})
