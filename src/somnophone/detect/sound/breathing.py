"""Breaths, pauses and the time in which breathing can be heard."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from somnophone import spans
from somnophone.detect.sound.breaths import CYCLE_RANGE, find_breaths
from somnophone.detect.sound.envelope import Envelope, compute_envelope
from somnophone.detect.sound.listening import LEVEL_RATE_HZ, QUARTER_RATE_HZ, Heard
from somnophone.detect.sound.minutes import LONGEST_CYCLE_S, MINUTE_S, cycles
from somnophone.detect.sound.pauses import find_pauses
from somnophone.detect.sound.rhythm import find_rhythm
from somnophone.detect.sound.snores import snore_runs
from somnophone.findings import Event

# The strength of rhythm from which breaths are counted, and from which their absence means much.
AUDIBLE_STRENGTH = 0.15
REGULAR_STRENGTH = 0.3
MOST = 0.8
FEWEST_BREATHS = 4
# A breath is known by its peak, and reaches about this far to either side.
BREATH_REACH_S = 3.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Breathing:
    """`audible` is when breathing or snoring is heard, with the pauses in it."""

    audible: spans.Spans
    envelope: Envelope | None = None
    times_s: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    pauses: Sequence[Event] = ()
    per_minute: float | None = None


def follow_breathing(
    heard: Heard, snores: Sequence[Event], *, edges_hz: NDArray[np.float64]
) -> Breathing:
    live = spans.from_mask(heard.live, QUARTER_RATE_HZ)
    snoring = spans.union((snore.span for snore in snores), bridge_s=LONGEST_CYCLE_S)
    if not np.isfinite(heard.breath_power).any():
        return Breathing(audible=spans.intersect(snoring, live))

    envelope = compute_envelope(heard.breath_power, edges_hz)
    rhythm = find_rhythm(envelope, heard.clicks_db)
    in_run = spans.to_mask(snore_runs(snores), LEVEL_RATE_HZ, len(envelope.live))
    times_s = find_breaths(
        envelope, rhythm, where=in_run | _audible(rhythm.strength, envelope.live)
    )
    pauses = find_pauses(
        envelope,
        breaths_s=times_s,
        rhythmic=in_run | (rhythm.strength >= REGULAR_STRENGTH),
        silent=heard.silent,
    )

    breaths = ((time_s - BREATH_REACH_S, time_s + BREATH_REACH_S) for time_s in times_s.tolist())
    bouts = spans.union(
        breaths, (pause.span for pause in pauses), bridge_s=LONGEST_CYCLE_S - 2 * BREATH_REACH_S
    )
    counts = np.diff(np.searchsorted(times_s, np.reshape(bouts, (-1, 2)))).ravel()
    bouts = tuple(bout for bout, n in zip(bouts, counts, strict=True) if n >= FEWEST_BREATHS)
    times_s = times_s[np.searchsorted(np.ravel(bouts), times_s) % 2 == 1]
    audible = spans.intersect(spans.union(bouts, snoring), live)
    return Breathing(
        audible=audible,
        envelope=envelope,
        times_s=times_s,
        pauses=[pause for pause in pauses if np.searchsorted(np.ravel(bouts), pause.end_s) % 2],
        per_minute=_usual_rate(cycles(times_s, audible)[1]),
    )


def _audible(strength: NDArray[np.float64], live: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Hours of other noise hold a weak rhythm somewhere by chance. So one counts only if it grows
    regular at some point, or fills most of the recording.
    """
    audible = strength >= AUDIBLE_STRENGTH
    for first, last in zip(*spans.runs(audible), strict=True):
        regular = strength[first:last].max() >= REGULAR_STRENGTH
        audible[first:last] = regular or last - first >= MOST * live.sum()
    return audible


def _usual_rate(cycles_s: NDArray[np.float64]) -> float | None:
    """Breaths per minute, without the cycles in which a breath was missed."""
    if len(cycles_s) < FEWEST_BREATHS - 1:
        return None
    whole = cycles_s < CYCLE_RANGE[1] * np.median(cycles_s)
    return float(MINUTE_S / cycles_s[whole].mean())
