"""What a render sounds like to someone who knows the stem pack and nothing of the night."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from somnophone import spans
from somnophone.check.audio_file import AudioFile, Progress
from somnophone.check.listener.alignment import align
from somnophone.check.listener.meters import Flags
from somnophone.check.listener.steps import Steps, go_through
from somnophone.check.listener.treble import STEPS_PER_S
from somnophone.music.pack import Pack
from somnophone.spans import Spans

# Half the length of the shortest cue.
_SHORTEST_STEPS = 7
_REPEATING = 0.9
_EXACT_COPY = 0.995
_FOLLOWS_BEAT = 0.35
_FAINTLY_FOLLOWS_BEAT = 0.05
_WIDE_STEP, _WIDE_RUN = 0.4, 0.8
_STEADY_DB = 2.0
_CLICK_RISE_DB, _CLICK_LEVEL_DB = 20, -62


@dataclass(frozen=True, eq=False)
class Hearing:
    """In audio time. `foreign` is sound that is neither the loops nor a cue."""

    repeats: Spans
    dull: Spans
    hiss: Spans
    foreign: Spans
    clicks: Spans
    dropouts: Spans
    clipping: Spans
    swapped: bool
    steps: Steps


def hear(audio: AudioFile, pack: Pack, progress: Progress | None = None) -> Hearing:
    loops, swapped = align(audio, pack)
    steps = go_through(audio, loops, swapped=swapped, progress=progress)
    repeating = steps.repetition > _REPEATING
    changed = ~steps.plain & ~steps.silent
    hiss = _hiss(steps, changed & ~steps.dull & ~repeating)
    repeats = _repeats(steps, changed & ~hiss, repeating)
    dull = _dull(steps, changed & steps.dull, repeats)
    foreign = _runs_where(changed & ~steps.dull & ~hiss & ~repeats, lambda run: True)
    # A sharp edge that belongs to a loop is explained by it, or comes round with the slice.
    clicks = (steps.cracked & changed & ~repeating) | _lone_flaws(steps)
    return Hearing(
        repeats=_in_seconds(repeats),
        dull=_in_seconds(dull),
        hiss=_in_seconds(hiss),
        foreign=_in_seconds(foreign),
        clicks=_in_seconds(clicks & ~_widened(steps.silent, 2) & ~_widened(steps.clipped, 2)),
        dropouts=_in_seconds(steps.silent),
        clipping=_in_seconds(steps.clipped),
        swapped=swapped,
        steps=steps,
    )


def _hiss(steps: Steps, candidates: Flags) -> Flags:
    """Steady sound beside the loops that is not the same in both ears."""

    def is_hiss(run: slice) -> bool:
        low_db, high_db = np.percentile(steps.residual_db[run].astype(np.float32), [25, 75])
        return bool(np.median(steps.width[run]) > _WIDE_RUN and high_db - low_db < _STEADY_DB)

    return _runs_where(candidates & (steps.width > _WIDE_STEP), is_hiss)


def _repeats(steps: Steps, changed: Flags, repeating: Flags) -> Flags:
    """Sound that has left the loops and is mostly a copy of itself a slice away."""

    def is_repeat(run: slice) -> bool:
        if repeating[run].mean() < 0.5:
            return False
        if steps.dull[run].mean() < 0.5:
            return True
        # A held note under the low-pass is nearly its own copy too, but the beat goes on under it.
        exact = np.median(steps.repetition[run]) > _EXACT_COPY
        return bool(exact or steps.beat_likeness[run].mean(dtype=np.float32) < _FOLLOWS_BEAT)

    # The low-pass takes any sound away from the loops, so under it only repetition tells.
    candidates = changed & (repeating | ~_widened(steps.dull, 1))
    return _runs_where(candidates | (changed & _between(candidates)), is_repeat)


def _dull(steps: Steps, candidates: Flags, repeats: Flags) -> Flags:
    """A lack of treble is a low-pass only where there is a beat to be dulled."""

    def has_beat(run: slice) -> bool:
        likeness = steps.beat_likeness[run].mean(dtype=np.float32)
        return bool(repeats[run].any() or likeness > _FAINTLY_FOLLOWS_BEAT)

    return _runs_where(candidates, has_beat)


def _lone_flaws(steps: Steps) -> Flags:
    """A step that stands far off the loops while its neighbours are on them and no voice moves."""
    flaws = np.zeros_like(steps.plain)
    before, own, after = slice(None, -4), slice(2, -2), slice(4, None)
    level_db, gain = steps.residual_db, steps.top_gain
    flaws[own] = (
        steps.plain[before]
        & steps.plain[after]
        & (level_db[own] > np.maximum(level_db[before], level_db[after]) + _CLICK_RISE_DB)
        & (level_db[own] > _CLICK_LEVEL_DB)
        & (np.abs(gain[before] - gain[after]) < 0.1)
        & (np.abs(gain[own] - gain[after]) < 0.3)
    )
    return flaws


def _runs_where(candidates: Flags, holds: Callable[[slice], bool]) -> Flags:
    kept = np.zeros_like(candidates)
    for start, stop in zip(*spans.runs(candidates), strict=True):
        if stop - start >= _SHORTEST_STEPS and holds(slice(start, stop)):
            kept[start:stop] = True
    return kept


def _widened(flags: Flags, steps: int) -> Flags:
    padded = np.pad(flags, steps)
    return np.asarray(np.any([padded[i : i + len(flags)] for i in range(2 * steps + 1)], axis=0))


def _between(flags: Flags) -> Flags:
    padded = np.pad(flags, 1)
    return padded[:-2] & padded[2:]


def _in_seconds(flags: Flags) -> Spans:
    return spans.from_mask(flags, STEPS_PER_S)
