"""Small bedrooms to listen to."""

from functools import cache

import numpy as np

from somnophone.detect.sound import analyze_sound
from somnophone.night import Channel, Night
from somnophone.simulate.bedside import bedside_sound
from somnophone.terms import Role

RATE_HZ = 8000
ROOM_RMS = 0.0008


@cache
def sleeper(duration_s=90, *, cycle_s=4.0, snoring=False, pause=(0, 0), rate_hz=RATE_HZ):
    """Sound, and the onsets of the breaths that are in it."""
    durations_s = cycle_s * np.random.default_rng(1).normal(1, 0.04, int(duration_s / cycle_s) + 2)
    onsets_s = 1 + np.cumsum(durations_s) - durations_s
    breathes = ((onsets_s < pause[0]) | (onsets_s >= pause[1])) & (onsets_s < duration_s - 2)
    blocks = bedside_sound(
        breath_onsets_s=onsets_s,
        breath_durations_s=durations_s,
        breath_depths=breathes * 1.0,
        snoring=np.full(len(onsets_s), snoring),
        duration_s=duration_s,
        rate_hz=rate_hz,
        seed=2,
    )
    samples = np.concatenate(list(blocks))
    samples.flags.writeable = False
    return samples, onsets_s[breathes]


def room(duration_s, *, rms=ROOM_RMS, rate_hz=RATE_HZ, seed=3):
    return rms * np.random.default_rng(seed).standard_normal(round(duration_s * rate_hz))


def band_noise(duration_s, low_hz, high_hz, *, seed=4):
    """At an RMS of 1."""
    spectrum = np.fft.rfft(room(duration_s, seed=seed))
    frequencies_hz = np.arange(len(spectrum)) / duration_s
    noise = np.fft.irfft(spectrum * ((frequencies_hz >= low_hz) & (frequencies_hz < high_hz)))
    return noise / noise.std()


def times_s(samples):
    return np.arange(len(samples)) / RATE_HZ


def ticking(duration_s, *, every_s=1.0):
    noise = band_noise(duration_s, 300, 3800)
    return 0.1 * noise * np.exp(-(times_s(noise) % every_s) / 0.03)


def hear(samples, rate_hz=RATE_HZ, *, band_hz=None, reference_s=(), features=False, blocks=None):
    channel = Channel.of(samples, rate_hz)
    if blocks:
        channel = Channel(label="", rate_hz=rate_hz, blocks=blocks)
    return analyze_sound(
        Night(duration_s=len(samples) / rate_hz, channels={Role.SOUND: channel}),
        breath_band_hz=band_hz,
        reference_breaths_s=np.array(reference_s, dtype=float),
        features=features,
    )


def labelled(found, label):
    return [event for event in found.events if event.label is label]
