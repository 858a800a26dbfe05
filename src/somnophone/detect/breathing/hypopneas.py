"""Stretches of shallow breathing that end in a desaturation or an arousal."""

import math
from dataclasses import dataclass

import numpy as np

from somnophone.detect.breathing.apneas import SHORTEST_EVENT_S
from somnophone.detect.breathing.oximetry import falls_after
from somnophone.detect.breathing.signals import Floats, Mask, highest_ahead, ticks
from somnophone.detect.breathing.ventilation import Ventilation

_LENGTHS_S = np.geomspace(11, 120, 16)
_FLANK_S = 6.0
_HYPOPNEA_SHARE = 0.7
# A thermistor or a belt understates a fall of airflow.
_ROUGH_SHARE = 0.85
# With nothing to confirm it, a fall must halve the breath (the 1999 "Chicago" criteria).
UNCONFIRMED_SHARE = 0.5
_CONTRAST = 0.7
_POINT_WEIGHT = 0.15
_DECISIVE_POINTS = 4.0
_BREATH_BETWEEN_S = 2.0
_MOST_MOVEMENT = 0.1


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

    Every start and length is tried, and the ones that stand out most from the breaths on both
    sides are kept first. So a single recovery breath parts two events, and breathing that merely
    settles to a lower level is none.
    """
    candidates = np.concatenate(
        [
            _candidates(ventilation, spo2, ticks(length_s), points, ends_in_arousal)
            for length_s in _LENGTHS_S
        ]
    )
    used, gap = bytearray(taken.tobytes()), ticks(_BREATH_BETWEEN_S)
    found = []
    for row in candidates[np.argsort(-candidates[:, 0], kind="stable")].tolist():
        start, end = int(row[1]), int(row[2])
        if used.find(1, max(0, start - gap), end + gap) >= 0:
            continue
        if reduction := _measured(ventilation, start, end, deepest=row[3]):
            used[start:end] = b"\1" * (end - start)
            found.append(reduction)
    return found


def _candidates(
    ventilation: Ventilation, spo2: Floats, length: int, points: float, ends_in_arousal: Mask
) -> Floats:
    """Rows of rank, start, end and the log share to stay under, for events of one length."""
    flank, measured = ticks(_FLANK_S), np.isfinite(ventilation.log_share)
    trace = np.where(measured, ventilation.log_share, 0.0)
    start = np.arange(flank, len(trace) - length - flank)
    end = start + length
    inside = _means(trace, start, end)
    largest = highest_ahead(trace, flank)
    contrast = (largest[start - flank] + largest[end]) / 2 - inside
    fall = falls_after(spo2, length)[start]
    confirmed = (fall >= points) | ends_in_arousal[end]
    limit = np.where(ventilation.precise[start], _HYPOPNEA_SHARE, _ROUGH_SHARE)
    limit = np.log(np.where(confirmed, limit, UNCONFIRMED_SHARE))
    kept = (
        (confirmed | np.isnan(fall))
        & (inside <= limit)
        & (contrast >= -np.minimum(limit, math.log(_CONTRAST)))
        & (_means(~measured, start - flank, end + flank) == 0)
        & (_means(ventilation.moving, start, end) <= _MOST_MOVEMENT)
    )
    rank = contrast + _POINT_WEIGHT * np.clip(np.nan_to_num(fall), 0, _DECISIVE_POINTS)
    return np.column_stack([rank, start, end, limit])[kept]


def _means(
    values: Floats | Mask, start: np.typing.NDArray[np.intp], end: np.typing.NDArray[np.intp]
) -> Floats:
    total = np.append(0.0, np.cumsum(values))
    means: Floats = (total[end] - total[start]) / (end - start)
    return means


def _measured(
    ventilation: Ventilation, start: int, end: int, *, deepest: float
) -> Reduction | None:
    inside = ventilation.log_share[start:end]
    low = inside <= deepest
    if low.sum() < ticks(SHORTEST_EVENT_S) * _HELD:
        return None
    return Reduction(start=start, end=end, share=math.exp(np.median(inside)))


_HELD = 0.8
