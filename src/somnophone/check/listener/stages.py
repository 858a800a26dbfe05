"""The stage voice that was heard to lead, held against the hypnogram."""

import numpy as np
from numpy.typing import NDArray

from somnophone import spans
from somnophone.check.listener.hearing import Hearing
from somnophone.check.listener.meters import Flags
from somnophone.check.listener.results import CueResult
from somnophone.check.listener.script import Script, grown
from somnophone.check.listener.steps import CELLS_PER_S
from somnophone.findings import Hypnogram
from somnophone.music.voices import STAGE_VOICES, Voice
from somnophone.spans import Span
from somnophone.terms import Stage

Levels = NDArray[np.float64]
_STAGES = (Stage.W, Stage.R, Stage.N3)
# A stage is judged where it leads by this much, away from the glides at its ends.
_CLEAR_LEAD = 0.2
_GLIDE_S = 0.3
_NO_LEADER = -1


def judge_stages(hearing: Hearing, script: Script) -> dict[str, CueResult]:
    gains = hearing.steps.gains
    cells = len(gains[Voice.PAD])
    levels = np.array([gains.get(voice, np.zeros(cells)) for voice in STAGE_VOICES], np.float64)
    in_pack = np.array([voice in gains for voice in STAGE_VOICES])
    heard = _with_light_sleep(np.nan_to_num(levels)).argmax(axis=0)
    wanted = _wanted_leaders(script, cells, in_pack)
    judged = (wanted != _NO_LEADER) & np.isfinite(gains[Voice.PAD])
    for number, level in enumerate(levels):
        # In its rests a voice cannot be told from its absence.
        judged &= np.isfinite(level) | (wanted != number)

    def stretches(leads: Flags) -> list[tuple[Span, float]]:
        """Runs of judged cells, each with the share of it in which both leaders agree."""
        at = np.flatnonzero(judged)
        agree = (heard == wanted)[at]
        return [
            ((at[a] / CELLS_PER_S, (at[b - 1] + 1) / CELLS_PER_S), float(agree[a:b].mean()))
            for a, b in zip(*spans.runs(leads[at]), strict=True)
        ]

    results = {}
    for number, voice in enumerate(STAGE_VOICES):
        called_for, noticed = stretches(wanted == number), stretches(heard == number)
        missed, false = ([span for span, share in s if share < 1] for s in (called_for, noticed))
        results[str(voice)] = script.result(len(called_for), missed, false)
    return results


def _with_light_sleep(levels: Levels) -> Levels:
    """Add a last row for the pad alone, which has what the stage voices leave."""
    return np.vstack([levels, 1 - levels.sum(axis=0)])


def _wanted_leaders(script: Script, cells: int, in_pack: Flags) -> NDArray[np.intp]:
    """By cell: the number of a stage voice, the next number for none, or `_NO_LEADER`."""
    hypnogram = script.findings.stages or Hypnogram(stages=(), source="none")
    named = np.array(hypnogram.stages, dtype=str)
    given = [hypnogram.probabilities.get(stage, named == stage) for stage in _STAGES]
    levels = np.pad(np.nan_to_num(np.array(given, dtype=np.float64)), ((0, 0), (1, 1)))
    levels = _with_light_sleep(in_pack[:, None] * levels / np.maximum(levels.sum(axis=0), 1))
    second, first = np.sort(levels, axis=0)[-2:]
    leaders = np.where(first - second > _CLEAR_LEAD, levels.argmax(axis=0), _NO_LEADER)
    run = np.cumsum(np.diff(leaders, prepend=0) != 0)

    def epochs(shift_s: float) -> NDArray[np.intp]:
        audio_s = (np.arange(cells) + 0.5) / CELLS_PER_S + shift_s
        night_s = script.playback.from_s + audio_s * script.playback.speed
        epoch = np.floor((night_s - hypnogram.onset_s) / hypnogram.epoch_s) + 1
        return np.asarray(np.clip(epoch, 0, len(leaders) - 1), dtype=np.intp)

    before, after = epochs(-_GLIDE_S), epochs(_GLIDE_S)
    sensed = spans.to_mask(grown(script.sensed, -1 / CELLS_PER_S), CELLS_PER_S, cells)
    return np.where((run[before] == run[after]) & sensed, leaders[before], _NO_LEADER)
