"""Made EEG for the tests."""

import numpy as np

from somnophone.detect.eeg import analyze_eeg
from somnophone.night import Channel, Night
from somnophone.terms import Role, Stage, Stager

EDGES_HZ = (0.5, 4, 8, 12, 16, 30, 45)
# Natural logarithm of the power between each pair of edges, in uV².
LOG_POWERS = {
    Stage.W: (4.2, 3.2, 3.8, 2.4, 3.1, 2.3),
    Stage.N1: (4.2, 3.0, 2.3, 1.4, 1.8, 0.3),
    Stage.N2: (5.0, 3.4, 2.4, 1.9, 1.2, -0.5),
    Stage.N3: (6.5, 3.8, 2.4, 1.5, 0.7, -0.9),
    Stage.R: (4.1, 2.8, 1.9, 0.9, 1.4, -0.7),
}
CYCLE = tuple(
    Stage(stage)
    for stage, epochs in (
        ("W", 30), ("N1", 12), ("N2", 40), ("N3", 44), ("N2", 24), ("R", 40), ("W", 10),
    )
    for _ in range(epochs)
)  # fmt: skip


def sleep_eeg(stages=CYCLE, rate_hz=100, seed=0):
    """Epochs as rows. One seed gives the same signal at every rate, up to half the rate."""
    rng = np.random.default_rng(seed)
    log_powers = np.array([LOG_POWERS[stage] for stage in stages])
    log_powers += rng.normal(0, 0.15, log_powers.shape)
    hz = np.arange(30 * EDGES_HZ[-1]) / 30
    band = np.digitize(hz, EDGES_HZ[1:])
    shape = np.where(hz >= EDGES_HZ[0], 1 / np.maximum(hz, 1) ** 1.5, 0)
    power = np.exp(log_powers)[:, band] * shape / np.bincount(band, shape)[band]
    bins = np.sqrt(power) * (rng.normal(size=power.shape) + 1j * rng.normal(size=power.shape))
    return np.fft.irfft(bins / 2, 30 * rate_hz, norm="forward")


def tones(amplitudes, rate_hz=200, duration_s=60):
    """A sum of sines, from their amplitudes by frequency."""
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    return sum(size * np.sin(2 * np.pi * hz * time_s + hz) for hz, size in amplitudes.items())


def night_of(eeg, rate_hz=100, eog=None):
    channels = {Role.EEG: Channel.of(np.ravel(eeg), rate_hz, label="C4-M1")}
    if eog is not None:
        channels[Role.EOG] = Channel.of(np.ravel(eog), rate_hz, label="E1-M2")
    return Night(duration_s=np.size(eeg) / rate_hz, channels=channels)


def analyze(eeg, rate_hz=100, *, eog=None, stager=Stager.EEG, model=None, features=False):
    night = night_of(eeg, rate_hz, eog)
    return analyze_eeg(night, stager=stager, model_path=model, features=features)


def share_alike(first, second):
    return np.mean(np.array(first) == np.array(second))
