"""One pass through a render, which leaves a few figures for each 10 ms."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from somnophone.check.audio_file import AudioFile, Progress, Samples
from somnophone.check.listener import meters
from somnophone.check.listener.loops import Loops
from somnophone.check.listener.measures import (
    TREBLE,
    WHOLE,
    Fit,
    fit_loops,
    read_steps,
    repetition,
    slice_reach_steps,
)
from somnophone.check.listener.meters import Flags, LevelMeter
from somnophone.check.listener.treble import FRAMES_BEFORE, STEP_FRAMES, STEPS_PER_S
from somnophone.music.pack import Voice

CELL_STEPS = 10
CELLS_PER_S = STEPS_PER_S // CELL_STEPS
_BLOCK_STEPS = 400
# A hypopnea is at least 20 dB duller than the beat.
_DULL_SHARE = 0.01
_AUDIBLE_POWER = 1e-6
_GAIN_UNCERTAINTY = 0.02

Figures = NDArray[np.float16]


@dataclass(frozen=True, eq=False)
class Steps:
    """Each array has a value for every step. `Fit`, `repetition` and `cracks` explain the figures.

    Attributes:
        dull: The treble lies 20 dB under the beat's.
        added: Something that is not a loop can be heard.
        silent: A channel is silent although the pad is not.
        gains: By voice and cell of 100 ms; NaN where effects or a rest leave it unknown.
    """

    plain: Flags
    dull: Flags
    added: Flags
    silent: Flags
    clipped: Flags
    crack: Figures
    repetition: Figures
    whole_repetition: Figures
    beat_likeness: Figures
    width: Figures
    residual_db: Figures
    top_gain: Figures
    gains: Mapping[Voice, Figures]
    levels: LevelMeter


def go_through(
    audio: AudioFile, loops: Loops, *, swapped: bool, progress: Progress | None
) -> Steps:
    total = math.ceil(audio.frames / STEP_FRAMES)
    reach = slice_reach_steps(loops)
    margin = reach * STEP_FRAMES
    levels = LevelMeter()
    columns: dict[str, list[NDArray[Any]]] = defaultdict(list)
    gains = []
    for first in range(0, total, _BLOCK_STEPS):
        if progress:
            progress("Listening", first / total)
        samples = read_steps(audio, first - reach, _BLOCK_STEPS + 2 * reach, swapped=swapped)
        start = FRAMES_BEFORE + margin
        frames = min(_BLOCK_STEPS * STEP_FRAMES, audio.frames - first * STEP_FRAMES)
        levels.add(samples, start, start + frames)
        fit = fit_loops(samples[:, margin:-margin], loops, first)
        with_neighbours = samples[:, start - STEP_FRAMES : start + (_BLOCK_STEPS + 1) * STEP_FRAMES]
        in_treble, in_whole = repetition(samples, loops)
        figures = {
            "crack": meters.cracks(with_neighbours)[1:-1],
            "repetition": in_treble,
            "whole_repetition": in_whole,
            "beat_likeness": fit.beat_likeness,
            "width": fit.width,
            "residual_db": 10 * np.log10(fit.residual[TREBLE] + 1e-12),
            "top_gain": np.clip(fit.gains[:, loops.voices.index(Voice.TOP)], -9, 9),
        }
        for name, values in figures.items():
            columns[name].append(values.astype(np.float16))
        for name, flags in _flags(with_neighbours, fit, loops).items():
            columns[name].append(flags)
        gains.append(_cell_gains(fit))
    # The last step may be partly past the end, and the filter reaches into the one before.
    kept = max(total - 2, 0)
    by_voice = np.concatenate(gains)[: kept // CELL_STEPS].T
    return Steps(
        **{name: np.concatenate(blocks)[:kept] for name, blocks in columns.items()},
        gains=dict(zip(loops.voices, by_voice, strict=True)),
        levels=levels,
    )


def _flags(with_neighbours: Samples, fit: Fit, loops: Loops) -> dict[str, Flags]:
    beat_power = np.maximum(fit.beat_power, loops.beat_treble_power)
    return {
        "plain": fit.plain,
        "dull": fit.power[TREBLE] < _DULL_SHARE * beat_power,
        "added": fit.residual[WHOLE] > _AUDIBLE_POWER,
        "silent": meters.silent_steps(with_neighbours)[1:-1]
        & (fit.pad_power > 10 * _AUDIBLE_POWER),
        "clipped": meters.clipped_steps(with_neighbours)[1:-1],
    }


def _cell_gains(fit: Fit) -> Figures:
    # A step beside an effect may hold the start of its fade.
    beside = np.pad(fit.plain, 1)
    weights = fit.weights * (beside[:-2] & beside[1:-1] & beside[2:])[:, None]
    shape = (-1, CELL_STEPS, weights.shape[1])
    total = weights.reshape(shape).sum(axis=1)
    known = np.where(total > _GAIN_UNCERTAINTY**-2, total, np.nan)
    gains = (weights * fit.gains).reshape(shape).sum(axis=1) / known
    return np.asarray(np.clip(gains, -99, 99), dtype=np.float16)
