"""The cues that were heard, held against those that the findings call for."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import compress

import numpy as np

from somnophone import spans
from somnophone.check.listener.hearing import Hearing
from somnophone.check.listener.results import CueResult
from somnophone.check.listener.script import SHORTEST_CUE_S, Script, grown, overlapping
from somnophone.check.listener.treble import STEPS_PER_S
from somnophone.spans import Span, Spans
from somnophone.terms import BREATHING_EVENTS, Label

# A cue starts within 20 ms of its event, and is heard in steps of 10 ms.
_ONSET_S = 0.03
# A cue may end this much early to leave a gap before the next.
_GAP_S = 0.04


def judge_cues(hearing: Hearing, script: Script) -> dict[str, CueResult]:
    heard_s = len(hearing.steps.plain) / STEPS_PER_S
    apneas = script.cues(BREATHING_EVENTS - {Label.HYPOPNEA})
    hypopneas = script.cues({Label.HYPOPNEA})
    lost = spans.subtract(script.lost, grown(script.effects, _ONSET_S / 2))
    # Between an effect and the edge of a lapse there may be too little hiss to tell.
    audible = [(start, end) for start, end in lost if end - start > 0.9 * SHORTEST_CUE_S]
    unsensed = spans.subtract([(0, heard_s)], script.sensed)
    return {
        "apnea": _judge(hearing.repeats, apneas, apneas, script, heard_s),
        "hypopnea": _judge(hearing.dull, hypopneas, hypopneas, script, heard_s),
        "no_signal": _judge(hearing.hiss, audible, [*script.lost, *unsensed], script, heard_s),
    }


def _judge(
    heard: Spans, wanted: Sequence[Span], allowed: Sequence[Span], script: Script, heard_s: float
) -> CueResult:
    unheard = spans.subtract(spans.intersect(wanted, [(0, heard_s)]), heard)
    holes = tuple((start, end) for start, end in unheard if end - start > _GAP_S + _ONSET_S)
    onsets_s = [start for start, _ in heard]
    expected, missed, joined = 0, [], 0
    free_from_s = -np.inf
    inner = tuple((start + _ONSET_S, end - _ONSET_S) for start, end in wanted)
    for (start, end), has_hole in zip(wanted, overlapping(inner, holes), strict=True):
        has_room = start > free_from_s
        free_from_s = start + SHORTEST_CUE_S + _GAP_S
        # Of a cue that an excerpt cuts, too little may be left to tell what it is.
        if min(end, heard_s) - max(start, 0) < 0.9 * SHORTEST_CUE_S:
            continue
        expected += 1
        joined += not has_room
        nearest = bisect_left(onsets_s, start - _ONSET_S)
        on_time = nearest < len(onsets_s) and onsets_s[nearest] <= start + _ONSET_S
        if has_hole or (has_room and start > _ONSET_S and not on_time):
            missed.append((start, end))
    false = list(
        compress(heard, overlapping(heard, spans.subtract(heard, grown(allowed, _ONSET_S))))
    )
    return script.result(expected, len(heard), missed, false, joined)
