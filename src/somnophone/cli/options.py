"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from somnophone.terms import AudioFormat, DateOrder, Rules, Stager

# Switches have an empty metavar, or Typer shows <bool> as if they took a value.

Inputs = Annotated[
    list[Path],
    Argument(metavar="INPUT", help="Files of one night, its folder, or a saved NAME.json."),
]
OutDir = Annotated[Path, Option("-o", "--out", metavar="DIR", help="Folder for the outputs.")]
Name = Annotated[
    str | None,
    Option("--name", metavar="NAME", help="Name of the outputs; by default the first input's."),
]
Config = Annotated[
    Path | None,
    Option("--config", metavar="FILE.toml", help="Options from a file. Flags win over it."),
]
Json = Annotated[bool, Option("--json", metavar="", help="Print the result as JSON.")]

Speed = Annotated[
    float | None,
    Option("--speed", metavar="X", help="60 by default: an hour takes a minute. 1 is true time."),
]
Duration = Annotated[
    str | None,
    Option("--duration", metavar="10m", help="Length of the audio, in place of --speed."),
]
From = Annotated[
    str | None,
    Option("--from", metavar="H:MM:SS", help="Play from this time since the recording's start."),
]
To = Annotated[
    str | None,
    Option("--to", metavar="H:MM:SS", help="Play up to this time."),
]
Stems = Annotated[
    Path | None,
    Option("--stems", metavar="DIR", help="A stem pack of your own."),
]

RulesOption = Annotated[
    Rules | None,
    Option(
        "--rules",
        metavar="RULES",
        case_sensitive=False,
        help="How events are scored: aasm (default), aasm-4 or classic.",
    ),
]
StagerOption = Annotated[
    Stager | None,
    Option(
        "--stager",
        metavar="STAGER",
        case_sensitive=False,
        help="How sleep is staged: auto (default), eeg, yasa, breathing, formulas or none.",
    ),
]
StageModel = Annotated[
    Path | None,
    Option("--stage-model", metavar="FILE", help="A model saved by somnophone train."),
]
ScoringFiles = Annotated[
    list[str] | None,
    Option(
        "--scoring",
        metavar="FILE",
        help="Use this scoring's tracks, not the detector's. Repeatable; auto finds the files.",
    ),
]
BreathBand = Annotated[
    tuple[float, float] | None,
    Option(
        "--breath-band",
        metavar="LOW HIGH",
        help="Band in Hz in which the microphone hears breathing.",
    ),
]

Channels = Annotated[
    list[str] | None,
    Option(
        "--channel",
        metavar="ROLE=LABEL",
        help="Give a channel a role, or leave one out with ROLE=none. Repeatable.",
    ),
]
Rates = Annotated[
    list[str] | None,
    Option("--rate", metavar="ROLE=HZ", help="Sampling rate of a table without times. Repeatable."),
]
Offsets = Annotated[
    list[str] | None,
    Option("--offset", metavar="FILE=SECONDS", help="Add seconds to a file's clock. Repeatable."),
]
DateOrderOption = Annotated[
    DateOrder | None,
    Option(
        "--date-order",
        metavar="ORDER",
        case_sensitive=False,
        help="dmy or mdy, for dates such as 01/02/2024.",
    ),
]
StageCodes = Annotated[
    str | None,
    Option(
        "--stage-codes",
        metavar="CODES",
        help="What integer stages mean, such as 0=W,1=N1,2=N2,3=N3,4=R.",
    ),
]

Format = Annotated[
    AudioFormat | None,
    Option("--format", metavar="FORMAT", case_sensitive=False, help="wav (default) or flac."),
]
Highlights = Annotated[
    int | None,
    Option("--highlights", metavar="N", help="Also render the N worst stretches at true time."),
]
Features = Annotated[
    bool,
    Option("--features", metavar="", help="Also save EEG, sound and mattress features as CSV."),
]
EdfAnnotations = Annotated[
    bool,
    Option(
        "--edf-annotations", metavar="", help="Also save events and stages as EDF+ annotations."
    ),
]
