"""Leaving out what only looks like an event because the sleeper is awake."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from somnophone.detect.breathing.signals import GRID_HZ, Mask, ticks
from somnophone.findings import Event, Hypnogram
from somnophone.spans import to_mask
from somnophone.terms import APNEAS, Stage

_RESTLESS_WINDOW_S = 600.0
_RESTLESS_SHARE = 0.02
_RECOVERY_S = 15.0
# Awake, SpO2 wanders by 3 or 4 points with talk and movement, but seldom by more.
_UNMISTAKABLE_POINTS = 5.0
_RUN_REACH_S = 150.0


def outside_wake(events: Sequence[Event], stages: Hypnogram | None, moving: Mask) -> list[Event]:
    """Scored wake is final. Estimated wake, or restlessness in its place, is only a doubt."""
    if stages is None:
        awake = _restless(events, moving)
    else:
        awake = to_mask(stages.spans({Stage.W}), GRID_HZ, len(moving))
    doubted = [bool(awake[ticks(event.onset_s) : ticks(event.end_s)].all()) for event in events]
    if stages is not None and not stages.estimated:
        return [event for event, doubt in zip(events, doubted, strict=True) if not doubt]
    clear_s = np.array([event.onset_s for event in events if _clear(event)])
    return [
        event
        for event, doubt in zip(events, doubted, strict=True)
        if not doubt or _clear(event) or (np.abs(clear_s - event.onset_s) < _RUN_REACH_S).sum() >= 2
    ]


def _clear(event: Event) -> bool:
    points = event.desaturation_points
    if event.label in APNEAS:
        return points is None or points >= 3
    return (points or 0) >= _UNMISTAKABLE_POINTS


def _restless(events: Sequence[Event], moving: Mask) -> Mask:
    """Where the body keeps moving, apart from the jolts with which clear events end."""
    ends = ((e.end_s - 2, e.end_s + _RECOVERY_S) for e in events if _clear(e))
    unexplained = moving & ~to_mask(ends, GRID_HZ, len(moving))
    return ndimage.uniform_filter1d(unexplained * 1.0, ticks(_RESTLESS_WINDOW_S)) > _RESTLESS_SHARE
