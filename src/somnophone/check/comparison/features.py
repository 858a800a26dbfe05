"""What is kept of a sound: a row of figures for every 50 ms."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from somnophone.check.audio_file import AudioFile, Progress, Samples

ROWS_PER_S = 20
BAND_EDGES_HZ = (0, 100, 200, 320, 500, 750, 1100, 1700, 2600, 4000, 6500, 10_500, 22_050)
BANDS = len(BAND_EDGES_HZ) - 1
# Added to every level. It lies 18 dB over a bit of dither and 50 dB under the music.
FLOOR_DB = -72.0
_FLOOR_POWER = 10 ** (FLOOR_DB / 10)

# With the rows before and after it, a block is 128 rows long, which suits the FFT.
BLOCK_ROWS = 120
_HISTORY_ROWS = 7

# Repetition is judged in the treble, where held notes do not pass for repeats.
_REPEAT_BAND_HZ = (5_000, 7_500)
_POINTS_PER_ROW = 256
_SHORTEST_LAG_POINTS = 50


@dataclass(frozen=True, eq=False)
class Rows:
    """Row `i` of a file is centred on its `i`-th 50 ms.

    Attributes:
        bands_db: Level by row, channel and band.
        peak_db: The highest sample of each row.
        repetition: From 0 to 1, how like some part of the preceding 350 ms a row is.
    """

    bands_db: NDArray[np.float32]
    peak_db: NDArray[np.float32]
    repetition: NDArray[np.float32]

    def __len__(self) -> int:
        return len(self.peak_db)

    def __getitem__(self, wanted: slice | NDArray[np.intp]) -> "Rows":
        return Rows(self.bands_db[wanted], self.peak_db[wanted], self.repetition[wanted])


def frames_per_row(rate_hz: int) -> int:
    return round(rate_hz / ROWS_PER_S)


def count_rows(frames: int, rate_hz: int) -> int:
    return -(-frames // frames_per_row(rate_hz))


def measure(audio: AudioFile, progress: Progress | None = None) -> Iterator[Rows]:
    """The rows of a file, `BLOCK_ROWS` at a time."""
    hop = frames_per_row(audio.rate_hz)
    total = count_rows(audio.frames, audio.rate_hz)
    for first in range(0, total, BLOCK_ROWS):
        if progress:
            progress("Listening", first / total)
        samples = audio.read((first - _HISTORY_ROWS) * hop, (first + BLOCK_ROWS + 1) * hop)
        own = samples[:, _HISTORY_ROWS * hop : -hop].reshape(2, BLOCK_ROWS, hop)
        peaks = np.maximum(own.max(axis=(0, 2)), -own.min(axis=(0, 2)))
        yield Rows(
            _band_levels(samples[:, _HISTORY_ROWS * hop - hop // 2 :], audio.rate_hz),
            _decibels(peaks**2),
            _repetition(samples[0] + samples[1], audio.rate_hz),
        )[: total - first]


def _decibels(power: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.asarray(10 * np.log10(power + _FLOOR_POWER), dtype=np.float32)


def _band_levels(samples: Samples, rate_hz: int) -> NDArray[np.float32]:
    hop = frames_per_row(rate_hz)
    window = np.hanning(2 * hop).astype(np.float32)
    size = fft.next_fast_len(2 * hop, real=True)
    pieces = sliding_window_view(samples, 2 * hop, axis=1)[:, : BLOCK_ROWS * hop : hop]
    power = np.abs(fft.rfft(pieces * window, size)) ** 2
    band = np.searchsorted(BAND_EDGES_HZ, fft.rfftfreq(size, 1 / rate_hz), side="right") - 1
    weights = (band[:, None] == np.arange(BANDS)) * (2 / (size * np.sum(window**2)))
    return _decibels(power @ weights.astype(np.float32)).transpose(1, 0, 2)


def _repetition(mono: Samples, rate_hz: int) -> NDArray[np.float32]:
    """Peak of the normalised cross-correlation of each row with what came before it."""
    points = len(mono) // frames_per_row(rate_hz) * _POINTS_PER_ROW
    low, high = (round(hz * len(mono) / rate_hz) for hz in _REPEAT_BAND_HZ)
    spectrum = np.zeros(points, dtype=np.complex64)
    band = fft.rfft(mono, norm="forward")[low:high]
    spectrum[: len(band)] = band
    # Shifted down to 0 Hz, the band needs a ninth of the samples.
    treble = fft.ifft(spectrum, norm="forward")

    reach = (_HISTORY_ROWS + 1) * _POINTS_PER_ROW
    lags = reach - _POINTS_PER_ROW - _SHORTEST_LAG_POINTS
    pasts = sliding_window_view(treble, reach)[::_POINTS_PER_ROW][:BLOCK_ROWS]
    cross = fft.fft(pasts) * fft.fft(pasts[:, -_POINTS_PER_ROW:], reach).conj()
    likeness = np.abs(fft.ifft(cross, overwrite_x=True)[:, :lags])

    running = np.cumsum(np.r_[0.0, np.abs(treble) ** 2])
    energy = running[_POINTS_PER_ROW:] - running[:-_POINTS_PER_ROW]
    norms = np.sqrt(energy + _POINTS_PER_ROW * _FLOOR_POWER).astype(np.float32)
    likeness /= sliding_window_view(norms, lags)[::_POINTS_PER_ROW][:BLOCK_ROWS]
    own_norms = norms[reach - _POINTS_PER_ROW :: _POINTS_PER_ROW][:BLOCK_ROWS]
    return np.asarray(likeness.max(axis=1) / own_norms, dtype=np.float32)
