"""Real clips as a bedside microphone might have heard them."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray
from scipy import fft, signal

RATE_HZ = 8000
REVERB_S = 0.5

Signal = NDArray[np.float64]


@dataclass(frozen=True, kw_only=True, eq=False)
class Clip:
    category: str
    source: str
    samples: Signal


def read_clips(data: Path) -> list[Clip]:
    """The clips at `RATE_HZ`, without the digital silence that pads the short ones."""
    clips = []
    with (data / "sound" / "clips.csv").open(encoding="utf-8", newline="") as table:
        for row in csv.DictReader(table):
            samples, rate_hz = soundfile.read(data / "sound" / "clips" / row["filename"])
            samples = signal.resample_poly(np.trim_zeros(samples), RATE_HZ, rate_hz)
            clips.append(Clip(category=row["category"], source=row["src_file"], samples=samples))
    return clips


def noise(rng: np.random.Generator, length: int, slope: float) -> Signal:
    """At an RMS of 1: white for a slope of 0, pink for 1 and brown for 2."""
    size = fft.next_fast_len(length, real=True)
    gain = np.maximum(fft.rfftfreq(size, 1 / RATE_HZ), 40) ** (-slope / 2)
    samples = fft.irfft(fft.rfft(rng.standard_normal(size)) * gain, size)[:length]
    return samples / samples.std()


def fullest_second(samples: Signal) -> int:
    """The start of the second with the most lasting sound, which a click or rumble hardly sways."""
    if len(samples) <= RATE_HZ:
        return 0
    running = np.cumsum(np.sqrt(np.abs(np.diff(samples, prepend=0) + 0.2 * samples)))
    return int((running[RATE_HZ:] - running[:-RATE_HZ]).argmax())


def recolour(rng: np.random.Generator, samples: Signal) -> Signal:
    """Another microphone, room, bandwidth and size of throat."""
    reverb_length = round(REVERB_S * RATE_HZ)
    size = fft.next_fast_len(len(samples) + reverb_length, real=True)
    frequencies_hz = np.maximum(fft.rfftfreq(size, 1 / RATE_HZ), 1)
    octaves = np.log2(frequencies_hz / 500)
    gain_db = np.interp(octaves, np.linspace(-4, 3, 8), rng.normal(0, 3.5, 8))
    gain_db += rng.normal(0.5, 2) * np.clip(octaves, -3, 3)
    spectrum = fft.rfft(samples, size) * 10 ** (gain_db / 20)
    if rng.random() < 0.5:
        spectrum /= np.sqrt(1 + (rng.uniform(60, 400) / frequencies_hz) ** 4)
    if rng.random() < 0.4:
        decay = 10 ** (-3 * np.arange(reverb_length) / RATE_HZ / rng.uniform(0.15, REVERB_S))
        echoes = rng.standard_normal(reverb_length) * decay
        echoes *= rng.uniform(0.2, 1.2) / np.linalg.norm(echoes)
        echoes[0] = 1
        spectrum *= fft.rfft(echoes, size)
    stretched = fft.next_fast_len(int(size * np.exp(rng.uniform(-0.3, 0.25))), real=True)
    return fft.irfft(spectrum, stretched)[: len(samples) * stretched // size]


def play_in_room(
    rng: np.random.Generator, samples: Signal, *, snr_db: float, times: int = 1
) -> NDArray[np.float32]:
    """The sound with 1.5 s between plays, over noise `snr_db` under its fullest second."""
    samples = samples / (samples[fullest_second(samples) :][:RATE_HZ].std() + 1e-9)
    lead_in, gap = np.zeros(RATE_HZ + rng.integers(200)), np.zeros(RATE_HZ * 3 // 2)
    scene = np.concatenate([lead_in, *[samples, gap] * times])
    scene += noise(rng, len(scene), rng.uniform(0, 1.6)) * 10 ** (-snr_db / 20)
    return (0.05 * scene).astype(np.float32)
