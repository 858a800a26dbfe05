"""Stretches of shallow breathing that end in a desaturation or an arousal."""

import math

import numpy as np
from numpy.typing import NDArray

from somnophone.detect.breathing.apneas import SHORTEST_EVENT_S
from somnophone.detect.breathing.response import Response
from somnophone.detect.breathing.signals import Mask, highest_ahead, ticks, widened
from somnophone.detect.breathing.ventilation import Reduction, Ventilation

_LENGTHS_S = np.geomspace(11, 120, 16)
_HYPOPNEA_SHARE = 0.7
# A thermistor or a belt understates a fall of airflow, and shows it late. There the 30 % are
# counted from the breaths on both sides, and a smaller fall from the baseline suffices.
_ROUGH_SHARE = 0.85
_ROUGH_SHORTEST_S = 7.0
_ROUGH_LONGEST_S = 60.0
# With nothing to confirm it, a fall must halve the breath (the 1999 "Chicago" criteria).
_UNCONFIRMED_SHARE = 0.5
# The breaths on both sides: how far they are looked for, and the least share they must reach.
_FLANK_S = 6.0
_FLANK_SHARE = 0.75
_BREATH_BETWEEN_S = 2.0
_MOST_MOVEMENT = 0.1
# Among overlapping candidates, a deeper desaturation and a tighter fit are preferred.
_POINT_WEIGHT, _DECISIVE_POINTS = 0.15, 4.0
_LENGTH_WEIGHT = 0.1
# Edges lie where the breath has come this far from the event's level towards the baseline.
_EDGE_SHARE = 0.45


def find_reductions(
    ventilation: Ventilation,
    response: Response,
    *,
    points: float,
    ends_in_arousal: Mask,
    taken: Mask,
) -> list[Reduction]:
    """The hypopneas outside `taken`.

    Every start and length is tried, and those that stand out most from the breaths on both
    sides are kept first. So a single recovery breath parts two events, and breathing that merely
    settles to a lower level is none.
    """
    gap = ticks(_BREATH_BETWEEN_S)
    used, found = bytearray(len(taken)), []
    candidates = _candidates(
        ventilation, response, points, ends_in_arousal, widened(taken, _BREATH_BETWEEN_S)
    )
    for start, end, confirmed in candidates.tolist():
        if used.find(1, max(0, start - gap), end + gap) < 0 and (
            reduction := _measure(ventilation, start, end, confirmed=confirmed)
        ):
            used[start:end] = b"\1" * (end - start)
            found.append(reduction)
    return found


def _candidates(
    ventilation: Ventilation, response: Response, points: float, ends_in_arousal: Mask, taken: Mask
) -> NDArray[np.intp]:
    """Rows of start, end and whether it is confirmed, the most convincing first."""
    flank, measured = ticks(_FLANK_S), np.isfinite(ventilation.log_share)
    trace = np.where(measured, ventilation.log_share, 0.0)
    largest = highest_ahead(trace, flank)
    area, dead, moved, apneic = (
        np.append(0, np.cumsum(values)) for values in (trace, ~measured, ventilation.moving, taken)
    )
    rows, ranks = [], []
    for length in map(ticks, _LENGTHS_S):
        start = np.arange(flank, len(trace) - length - flank)
        end = start + length
        inside = (area[end] - area[start]) / length
        before, after = largest[start - flank], largest[end]
        contrast = (before + after) / 2 - inside
        fall = response.falls(length)[start]
        confirmed = (fall >= points) | ends_in_arousal[end]
        lenient = ~ventilation.precise[start] & (length <= ticks(_ROUGH_LONGEST_S))
        limit = np.where(lenient, _ROUGH_SHARE, _HYPOPNEA_SHARE)
        limit = np.log(np.where(confirmed, limit, _UNCONFIRMED_SHARE))
        kept = (
            (confirmed | np.isnan(fall))
            & (inside <= limit)
            & (contrast >= -np.minimum(limit, math.log(_HYPOPNEA_SHARE)))
            & (np.minimum(before, after) >= math.log(_FLANK_SHARE))
            & (dead[end + flank] == dead[start - flank])
            & (apneic[end] == apneic[start])
            & (moved[end] - moved[start] <= _MOST_MOVEMENT * length)
        )
        support = _POINT_WEIGHT * np.clip(np.nan_to_num(fall[kept]), 0, _DECISIVE_POINTS)
        ranks.append(contrast[kept] + support - _LENGTH_WEIGHT * math.log(length))
        rows.append(np.column_stack([start[kept], end[kept], confirmed[kept]]))
    return np.concatenate(rows)[np.argsort(-np.concatenate(ranks), kind="stable")]


def _measure(
    ventilation: Ventilation, start: int, end: int, *, confirmed: bool
) -> Reduction | None:
    """None if the fall does not hold for long enough: a deep but brief dip made the mean."""
    sensors, precise = ventilation.sources(start, end), ventilation.precise[start]
    if not sensors or not (confirmed or sensors[0].largest_share(start, end) <= _UNCONFIRMED_SHARE):
        return None
    trace, flank = ventilation.log_share, ticks(_FLANK_S)
    inside = trace[start:end]
    level = min(float(np.median(inside)), float(inside.mean()))
    edge = math.log(_EDGE_SHARE + (1 - _EDGE_SHARE) * math.exp(level))
    if (inside < edge).sum() < ticks(SHORTEST_EVENT_S if precise else _ROUGH_SHORTEST_S):
        return None
    around = (trace[start - flank : start].max() + trace[end : end + flank].max()) / 2
    share = math.exp(level if precise else level - max(0.0, around))
    return Reduction(start=start, end=end, share=share, sensors=sensors)
