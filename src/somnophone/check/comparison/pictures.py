"""Spectrograms as PNG files."""

import struct
import zlib
from itertools import islice

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from somnophone.check.audio_file import AudioFile
from somnophone.check.comparison.features import BAND_EDGES_HZ, BLOCK_ROWS, frames_per_row
from somnophone.check.comparison.fingerprints import Sound
from somnophone.spans import Span

WIDTH, HEIGHT = 600, 220
LOWEST_HZ, HIGHEST_HZ = 50, 16_000
_ROW_HZ = np.geomspace(HIGHEST_HZ, LOWEST_HZ, HEIGHT)
_WINDOW_S = 0.023
_RANGE_DB = (-75, -15)
_BAND_OCTAVES = 0.6
_DARK_TO_BRIGHT = np.array(
    [(6, 6, 22), (62, 18, 108), (172, 48, 96), (244, 128, 44), (252, 246, 176)]
)


def height_share(frequency_hz: float) -> float:
    """Where a frequency lies in a picture, from 0 at the top to 1 at the bottom."""
    return float(np.log(HIGHEST_HZ / frequency_hz) / np.log(HIGHEST_HZ / LOWEST_HZ))


def draw(sound: Sound, span: Span) -> bytes:
    """A spectrogram; of a fingerprint, its bands on the same axes and colours."""
    times_s = np.linspace(*span, WIDTH, endpoint=False)
    power = _spectrogram(sound.audio, times_s) if sound.audio else _bands(sound, times_s)
    shade = (10 * np.log10(power + 1e-12) - _RANGE_DB[0]) / (_RANGE_DB[1] - _RANGE_DB[0])
    return _png(np.clip(shade.T * 255, 0, 255).astype(np.uint8))


def _spectrogram(audio: AudioFile, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
    window = np.hanning(round(_WINDOW_S * audio.rate_hz))
    starts = np.rint(times_s * audio.rate_hz).astype(np.intp) - len(window) // 2
    samples = audio.read(int(starts[0]), int(starts[-1]) + len(window))
    pieces = samples[:, (starts - starts[0])[:, None] + np.arange(len(window))]
    size = fft.next_fast_len(4 * len(window))
    power = np.mean(np.abs(fft.rfft(pieces * window, size)) ** 2, axis=0)
    per_hz = power * 2 / (audio.rate_hz * np.sum(window**2))
    bins = np.minimum(np.rint(_ROW_HZ * size / audio.rate_hz).astype(np.intp), size // 2)
    return np.asarray(per_hz[:, bins] * _ROW_HZ * (2**_BAND_OCTAVES - 1))


def _bands(sound: Sound, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
    rows = (times_s * sound.rate_hz / frames_per_row(sound.rate_hz)).astype(np.intp)
    bands = np.searchsorted(BAND_EDGES_HZ, _ROW_HZ) - 1
    power = np.zeros((WIDTH, HEIGHT))
    for number, block in enumerate(islice(sound.blocks, rows[-1] // BLOCK_ROWS + 1)):
        own = rows - number * BLOCK_ROWS
        inside = (own >= 0) & (own < len(block))
        power[inside] = np.mean(10 ** (block.bands_db[own[inside]] / 10), axis=1)[:, bands]
    return power


def _png(shades: NDArray[np.uint8]) -> bytes:
    stops = np.linspace(0, 255, len(_DARK_TO_BRIGHT))
    palette = np.column_stack([np.interp(np.arange(256), stops, c) for c in _DARK_TO_BRIGHT.T])
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", WIDTH, HEIGHT, 8, 3, 0, 0, 0),
        b"PLTE": palette.astype(np.uint8).tobytes(),
        # Each line begins with its filter type, and 0 is none.
        b"IDAT": zlib.compress(np.pad(shades, ((0, 0), (1, 0))).tobytes()),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        for kind, body in chunks.items()
    )
