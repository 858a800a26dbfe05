"""Nights to play, and measurements that use nothing but the audio."""

import csv
from functools import cache

import numpy as np
import pyloudnorm
from scipy import signal, stats

from somnophone.findings import Event, Findings, Hypnogram
from somnophone.music import arrange, load_pack
from somnophone.music.mixer import Mixer
from somnophone.playback import AUDIO_RATE_HZ as RATE
from somnophone.terms import Label, Role, Stage


@cache
def default_pack():
    return load_pack(None)


def event(onset_s, duration_s, label, **evidence):
    return Event(onset_s=onset_s, duration_s=duration_s, label=Label(label), **evidence)


def night(duration_s, *events, breathing=True, **others):
    whole = ((0.0, duration_s),)
    defaults = {"valid": {Role.EEG: whole}, "breathing_measured": whole if breathing else ()}
    return Findings(name="night", duration_s=duration_s, events=events, **defaults | others)


def scored(*stages, epoch_s=30.0, **others):
    return Hypnogram(stages=tuple(map(Stage, stages)), source="scoring", epoch_s=epoch_s, **others)


def reference_night(data, name):
    def rows(kind):
        with (data / "breathing" / "reference" / f"{name}.{kind}.csv").open() as file:
            return [(float(a), float(b), c) for a, b, c in list(csv.reader(file))[1:]]

    epochs = [row for row in rows("stages") if row[1] == 30]
    stages = scored(*(row[2] for row in epochs), onset_s=epochs[0][0])
    return night(epochs[-1][0] + 30, *(event(*row) for row in rows("events")), stages=stages)


def player(findings, speed=1, pack=None):
    """A function from a span of audio time to its samples."""
    mixer = Mixer(arrange(findings, speed), pack or default_pack())

    def excerpt(start_s=0, end_s=findings.duration_s / speed):
        first = round(start_s * RATE)
        blocks = mixer.blocks(first, round(end_s * RATE) - first)
        return np.concatenate(list(blocks)).astype(np.float32) / 32768

    return excerpt


def play(findings, speed=1, pack=None):
    return player(findings, speed, pack)()


def cut(audio, start_s, end_s):
    return audio[round(start_s * RATE) : round(end_s * RATE)]


def band_db(audio, low_hz=0, high_hz=RATE):
    """Mean power in a band, in dB of full scale. Only the outer 5 ms are tapered."""
    window = signal.windows.tukey(len(audio), min(1, 0.01 * RATE / len(audio)))
    spectrum = np.fft.rfft(audio.T * window, norm="forward")
    hz = np.fft.rfftfreq(len(audio), 1 / RATE)
    power = 2 * (np.abs(spectrum[..., (hz >= low_hz) & (hz < high_hz)]) ** 2).sum(axis=-1)
    return 10 * np.log10(power.mean() + 1e-20)


def self_similarity(audio):
    """The largest plain autocorrelation of the mono waveform at lags of 20 to 300 ms."""
    mono = audio.mean(axis=1)
    correlation = signal.correlate(mono, mono, method="fft")[len(mono) - 1 :]
    return correlation[round(0.02 * RATE) : round(0.3 * RATE)].max() / correlation[0]


def auc(positives, negatives):
    return stats.mannwhitneyu(positives, negatives).statistic / len(positives) / len(negatives)


def lufs(audio):
    return pyloudnorm.Meter(RATE).integrated_loudness(audio.astype(np.float64))


def true_peak_db(audio):
    return 20 * np.log10(np.abs(signal.resample_poly(audio, 4, 1, axis=0)).max())
