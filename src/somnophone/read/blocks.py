"""Streams of samples: laying pieces out in time, and cutting them to even sizes."""

from collections.abc import Iterable, Iterator

import numpy as np

from somnophone.night import Samples

BLOCK_SAMPLES = 1 << 19


def lay_out(pieces: Iterable[tuple[int, Iterable[Samples]]], length: int) -> Iterator[Samples]:
    """Exactly `length` samples, with each piece at its first index and NaN between them.

    Pieces come in order of time. Where two overlap, the earlier one is kept.
    """
    written = 0
    for first, blocks in pieces:
        position = first
        for block in blocks:
            yield from _gap(min(position, length) - written)
            written = max(written, min(position, length))
            if written == length:
                return
            kept = block[written - position : length - position]
            position += len(block)
            written += len(kept)
            if len(kept):
                yield kept
    yield from _gap(length - written)


def _gap(length: int) -> Iterator[Samples]:
    for first in range(0, length, BLOCK_SAMPLES):
        yield np.full(min(BLOCK_SAMPLES, length - first), np.nan, np.float32)


def in_multiples(blocks: Iterable[Samples], size: int) -> Iterator[Samples]:
    """The same samples in blocks of a multiple of `size`; only the last may be shorter than it."""
    rest: Samples = np.empty(0, np.float32)
    for block in blocks:
        joined = np.concatenate([rest, block]) if len(rest) else block
        whole = len(joined) // size * size
        if whole:
            yield joined[:whole]
        rest = joined[whole:]
    if len(rest):
        yield rest


def at_rate(blocks: Iterable[Samples], from_hz: float, to_hz: float) -> Iterator[Samples]:
    """Hold each sample until the next: unlike a filter, this invents no value beside a gap."""
    if from_hz == to_hz:
        yield from blocks
        return
    step = max(1, int(BLOCK_SAMPLES * from_hz / to_hz))
    done = 0
    for block in blocks:
        for first in range(0, len(block), step):
            part = block[first : first + step]
            edges = np.round(np.arange(done, done + len(part) + 1) * (to_hz / from_hz))
            done += len(part)
            yield np.repeat(part, np.diff(edges).astype(np.intp))


def mono(frames: Samples) -> Samples:
    """The mean of the columns, NaN where it is not finite."""
    columns = frames.shape[1]
    # A product is ten times quicker than a mean along so short an axis.
    with np.errstate(all="ignore"):
        mean = frames[:, 0] if columns == 1 else frames @ np.full(columns, 1 / columns, np.float32)
    finite = np.isfinite(mean)
    return mean if finite.all() else np.where(finite, mean, np.float32(np.nan))
