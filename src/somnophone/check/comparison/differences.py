"""The stretches in which two sounds differ."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from somnophone.check.comparison.features import BAND_EDGES_HZ, BANDS, BLOCK_ROWS, frames_per_row
from somnophone.check.comparison.fingerprints import Sound
from somnophone.check.comparison.results import Difference
from somnophone.check.comparison.words import Word, describe_rows, summarise

# One cause, such as a muted voice, shows at each of its notes: those are one difference.
_BRIDGED_ROWS = 10
_SAME_LENGTH_S = 0.001


@dataclass
class _Stretch:
    first_row: int
    last_row: int = 0
    largest_row: int = 0
    words: Counter[Word] = field(default_factory=Counter)
    largest_db: NDArray[np.float32] = field(
        default_factory=lambda: np.zeros((2, BANDS), dtype=np.float32)
    )

    def add(self, row: int, word: Word, change_db: NDArray[np.float32]) -> None:
        self.last_row = row
        size_db = float(np.abs(change_db).max())
        if size_db >= np.abs(self.largest_db).max():
            self.largest_row = row
        # By size, so that a lost event shows within a long and slight difference.
        self.words[word] += math.ceil(size_db)
        np.copyto(self.largest_db, change_db, where=np.abs(change_db) > np.abs(self.largest_db))

    def difference(self, row_s: float, duration_s: float) -> Difference:
        sizes_db = np.abs(self.largest_db)
        channel, band = divmod(int(sizes_db.argmax()), BANDS)
        one_sided = sizes_db[channel].max() > 2 * sizes_db[1 - channel].max()
        return Difference(
            start_s=round(self.first_row * row_s, 3),
            end_s=round(min((self.last_row + 1) * row_s, duration_s), 3),
            words=tuple(map(str, summarise(self.words))),
            channel=("left", "right")[channel] if one_sided else "both",
            band_hz=(BAND_EDGES_HZ[band], BAND_EDGES_HZ[band + 1]),
            largest_s=round(self.largest_row * row_s, 3),
            change_db=round(float(self.largest_db[channel, band]), 1),
        )


def find_differences(old: Sound, new: Sound, tolerance_db: float) -> Iterator[Difference]:
    shorter_s, longer_s = sorted((old.duration_s, new.duration_s))
    if old.rate_hz != new.rate_hz:
        words = (f"sampled at {new.rate_hz} Hz, not {old.rate_hz} Hz",)
        yield Difference(start_s=0.0, end_s=round(longer_s, 3), words=words)
        return
    row_s = frames_per_row(old.rate_hz) / old.rate_hz
    stretch = None
    for row, word, change_db in _changed_rows(old, new, tolerance_db):
        if stretch and row - stretch.last_row > _BRIDGED_ROWS:
            yield stretch.difference(row_s, shorter_s)
            stretch = None
        stretch = stretch or _Stretch(row)
        stretch.add(row, word, change_db)
    if stretch:
        yield stretch.difference(row_s, shorter_s)
    if longer_s - shorter_s > _SAME_LENGTH_S:
        words = ("cut off" if new.frames < old.frames else "goes on longer",)
        yield Difference(start_s=round(shorter_s, 3), end_s=round(longer_s, 3), words=words)


def _changed_rows(
    old: Sound, new: Sound, tolerance_db: float
) -> Iterator[tuple[int, Word, NDArray[np.float32]]]:
    # Where one file ends first, the rows that reach over its end say nothing more than that.
    shared_rows = min(old.frames, new.frames) // frames_per_row(old.rate_hz) - 1
    for block, (before, after) in enumerate(zip(old.blocks, new.blocks, strict=False)):
        first_row = block * BLOCK_ROWS
        if old.frames != new.frames:
            shared = slice(max(shared_rows - first_row, 0))
            before, after = before[shared], after[shared]
        change_db = after.bands_db - before.bands_db
        size_db = np.maximum(
            np.abs(change_db).max(axis=(1, 2)), np.abs(after.peak_db - before.peak_db)
        )
        changed = np.flatnonzero(size_db > tolerance_db)
        if len(changed):
            words = describe_rows(before[changed], after[changed], tolerance_db)
            yield from zip((first_row + changed).tolist(), words, change_db[changed], strict=True)
