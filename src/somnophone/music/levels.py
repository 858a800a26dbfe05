"""Fixed gain staging for a user's pack, so that the mixer needs no limiter."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from somnophone.errors import SomnophoneError
from somnophone.music import loops
from somnophone.music.loops import Audio
from somnophone.music.stem import Stem, cycle_frames
from somnophone.music.voices import (
    BEAT_VOICES,
    HISS_PEAK,
    LOUDNESS_LUFS,
    MUSIC_PEAK,
    PAD_UNDER_BEAT,
    SNORE_PEAK,
    SNORE_VOICES,
    STAGE_VOICES,
)

_SILENT_LUFS = -80
_DULLEST_BEAT_LUFS = -40
_BRIGHTEST_SNORE_LUFS = -50


def groove_peaks(pad: Audio, beat: Audio) -> Audio:
    """The most that the pad can reach at each frame, with the beat, the hiss or a blend."""
    alone = loops.true_peaks(pad)
    with_beat = PAD_UNDER_BEAT * alone + loops.true_peaks(beat)
    return np.asarray(np.maximum(alone + HISS_PEAK, with_beat))


@lru_cache(maxsize=1)  # a batch asks again for every night
def levelled(stems: tuple[Stem, ...]) -> tuple[tuple[Stem, ...], tuple[str, ...]]:
    """Bring each voice to its loudness, then all down as far as their worst sum requires.

    Returns the stems with their new gains, and warnings.
    """
    cycle = cycle_frames(stems)
    pad, beat, loudest_stage = (np.zeros((cycle, 2), np.float32) for _ in range(3))
    gains, warnings = {}, []
    for stem in stems:
        voice, loop = stem.voice, stem.loop()
        loudness = loops.loudness_lufs(loop / stem.gain)
        if loudness < _SILENT_LUFS:
            remedy = f"Export it again, or take [voices.{voice}] out of pack.toml."
            raise SomnophoneError(stem.audio, "it is silent", remedy)
        gains[voice] = 10 ** ((LOUDNESS_LUFS[voice] - loudness) / 20)
        loop *= gains[voice]
        if voice in SNORE_VOICES:
            gains[voice] *= min(1.0, SNORE_PEAK / float(loops.true_peaks(loop).max()))
            if loops.loudness_lufs(loop, above_hz=2000) > _BRIGHTEST_SNORE_LUFS:
                warnings.append(f"The pack's {voice} can hide a hypopnea. Cut it above 1.5 kHz.")
        elif voice in STAGE_VOICES:
            peaks = loops.cycled(loops.true_peaks(loop), 0, cycle)
            np.maximum(loudest_stage, peaks, out=loudest_stage)
        elif voice in BEAT_VOICES:
            beat += loops.cycled(loop, 0, cycle)
        else:
            pad += loops.cycled(loop, 0, cycle)
    worst = groove_peaks(pad, beat) + loudest_stage
    trim = min(1.0, MUSIC_PEAK / float(worst.max()))
    if trim < 0.75:
        warnings.append(
            f"The pack plays {-20 * math.log10(trim):.0f} dB softer than usual to leave room for"
            " its peaks. Limit its loops to have it louder."
        )
    if loops.loudness_lufs(beat * trim, above_hz=2000) < _DULLEST_BEAT_LUFS:
        warnings.append(
            "The pack's beat has little above 2 kHz, so hypopneas will be hard to hear."
            " Use a brighter top."
        )
    if missing := [voice for voice in STAGE_VOICES if voice not in gains]:
        warnings.append(f"The pack has no voice for {', '.join(missing)}: only the pad plays then.")
    for voice in gains.keys() - SNORE_VOICES:
        gains[voice] *= trim
    return tuple(replace(s, gain=s.gain * gains[s.voice]) for s in stems), tuple(warnings)
