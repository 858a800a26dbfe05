"""Cut a stream of blocks into overlapping minutes, so that a night is never in memory."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from somnophone.night import Samples

PIECE_S = 60
# Longer than any snore, so that the piece which owns a snore holds all of it.
MARGIN_S = 5


@dataclass(frozen=True, kw_only=True, eq=False)
class Piece:
    """A minute of sound with its margins, less any whole seconds of gap at either end.

    Attributes:
        samples: From `start_s` on; NaN in gaps.
        own_start_s: Start of the minute for which this piece alone answers.
    """

    samples: Samples
    rate_hz: float
    start_s: int
    own_start_s: int


def cut_pieces(blocks: Iterable[Samples], rate_hz: float) -> Iterator[Piece]:
    """The same pieces whatever the block sizes. A minute that is all gap gives none."""
    held: deque[tuple[int, Samples]] = deque()
    position = own_start_s = 0
    for block in blocks:
        if not _is_gap(block):
            held.append((position, block))
        position += len(block)
        while position >= round((own_start_s + PIECE_S + MARGIN_S) * rate_hz):
            yield from _assemble(held, own_start_s, rate_hz)
            own_start_s += PIECE_S
    while position > own_start_s * rate_hz:
        yield from _assemble(held, own_start_s, rate_hz)
        own_start_s += PIECE_S


def _is_gap(block: Samples) -> bool:
    # A broadcast block holds a single value.
    values = block[:1] if block.strides == (0,) else block
    return not np.isfinite(values[:1]).any() and not np.isfinite(values).any()


def _assemble(
    held: deque[tuple[int, Samples]], own_start_s: int, rate_hz: float
) -> Iterator[Piece]:
    start_s = max(own_start_s - MARGIN_S, 0)
    first, last = round(start_s * rate_hz), round((own_start_s + PIECE_S + MARGIN_S) * rate_hz)
    while held and held[0][0] + len(held[0][1]) <= first:
        held.popleft()
    parts = [
        (max(at - first, 0), block[max(first - at, 0) : last - at])
        for at, block in held
        if at < last
    ]
    if all(_is_gap(part) for _, part in parts):
        return
    samples = np.empty(parts[-1][0] + len(parts[-1][1]), dtype=np.float32)
    end = skipped_s = 0
    for at, part in parts:
        samples[end:at] = np.nan
        end = at + len(part)
        samples[at:end] = part
    if not np.isfinite(samples[[0, -1]]).all():
        finite = np.isfinite(samples)
        skipped_s = math.floor(finite.argmax() / rate_hz)
        end -= int(finite[::-1].argmax())
    yield Piece(
        samples=samples[round((start_s + skipped_s) * rate_hz) - first : end],
        rate_hz=rate_hz,
        start_s=start_s + skipped_s,
        own_start_s=own_start_s,
    )
