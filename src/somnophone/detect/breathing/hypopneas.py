"""Stretches of shallow breathing that end in a desaturation or an arousal."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from somnophone.detect.breathing.apneas import SHORTEST_EVENT_S
from somnophone.detect.breathing.oximetry import falls_after
from somnophone.detect.breathing.signals import Floats, Mask, highest_ahead, ticks
from somnophone.detect.breathing.ventilation import Ventilation

_LENGTHS_S = np.geomspace(11, 120, 16)
_HYPOPNEA_SHARE = 0.7
# A thermistor or a belt understates a fall of airflow, and shows it late.
_ROUGH_SHARE = 0.85
_ROUGH_SHORTEST_S = 7.0
# With nothing to confirm it, a fall must halve the breath (the 1999 "Chicago" criteria).
_UNCONFIRMED_SHARE = 0.5
# The breaths on both sides: how far they are looked for, and the least share they must reach.
_FLANK_S = 6.0
_FLANK_SHARE = 0.75
_CONTRAST = 0.7
_BREATH_BETWEEN_S = 2.0
_MOST_MOVEMENT = 0.1
# Among overlapping candidates, a deeper desaturation and a tighter fit are preferred.
_POINT_WEIGHT, _DECISIVE_POINTS = 0.15, 4.0
_LENGTH_WEIGHT = 0.1
# Edges lie where the breath has come this far from the event's level towards the baseline.
_EDGE_SHARE = 0.45


@dataclass(frozen=True, kw_only=True)
class Reduction:
    """Start and end are on the grid; `share` is of the baseline."""

    start: int
    end: int
    share: float


def find_reductions(
    ventilation: Ventilation, spo2: Floats, *, points: float, ends_in_arousal: Mask, taken: Mask
) -> list[Reduction]:
    """The confirmed reductions outside `taken`.

    Every start and length is tried, and those that stand out most from the breaths on both
    sides are kept first. So a single recovery breath parts two events, and breathing that merely
    settles to a lower level is none.
    """
    candidates = _candidates(ventilation, spo2, points, ends_in_arousal)
    used, gap = bytearray(taken.tobytes()), ticks(_BREATH_BETWEEN_S)
    found = []
    for start, end in candidates.tolist():
        if used.find(1, max(0, start - gap), end + gap) < 0 and (
            reduction := _measure(ventilation, start, end)
        ):
            used[start:end] = b"\1" * (end - start)
            found.append(reduction)
    return found


def _candidates(
    ventilation: Ventilation, spo2: Floats, points: float, ends_in_arousal: Mask
) -> NDArray[np.intp]:
    """Rows of start and end, the most convincing first."""
    flank, measured = ticks(_FLANK_S), np.isfinite(ventilation.log_share)
    trace = np.where(measured, ventilation.log_share, 0.0)
    largest = highest_ahead(trace, flank)
    area, dead, moved = (np.append(0, np.cumsum(x)) for x in (trace, ~measured, ventilation.moving))
    rows, ranks = [], []
    for length in map(ticks, _LENGTHS_S):
        start = np.arange(flank, len(trace) - length - flank)
        end = start + length
        inside = (area[end] - area[start]) / length
        before, after = largest[start - flank], largest[end]
        contrast = (before + after) / 2 - inside
        fall = falls_after(spo2, length)[start]
        confirmed = (fall >= points) | ends_in_arousal[end]
        limit = np.where(ventilation.precise[start], _HYPOPNEA_SHARE, _ROUGH_SHARE)
        limit = np.log(np.where(confirmed, limit, _UNCONFIRMED_SHARE))
        kept = (
            (confirmed | np.isnan(fall))
            & (inside <= limit)
            & (contrast >= -np.minimum(limit, math.log(_CONTRAST)))
            & (np.minimum(before, after) >= math.log(_FLANK_SHARE))
            & (dead[end + flank] == dead[start - flank])
            & (moved[end] - moved[start] <= _MOST_MOVEMENT * length)
        )
        support = _POINT_WEIGHT * np.clip(np.nan_to_num(fall[kept]), 0, _DECISIVE_POINTS)
        ranks.append(contrast[kept] + support - _LENGTH_WEIGHT * math.log(length))
        rows.append(np.column_stack([start[kept], end[kept]]))
    return np.concatenate(rows)[np.argsort(-np.concatenate(ranks), kind="stable")]


def _measure(ventilation: Ventilation, start: int, end: int) -> Reduction | None:
    """None if a deep but brief dip made the mean."""
    shares = np.exp(ventilation.log_share[start:end])
    share = float(np.median(shares))
    low = shares < share + _EDGE_SHARE * (1 - share)
    if low.sum() < ticks(SHORTEST_EVENT_S if ventilation.precise[start] else _ROUGH_SHORTEST_S):
        return None
    return Reduction(start=start, end=end, share=share)
