"""The beat repeater: a slice from the last beat, again and again and ever tighter."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from somnophone.music import loops
from somnophone.music.arrangement import SHORTEST_CUE_S, Character, Repeat
from somnophone.music.loops import Audio
from somnophone.music.voices import MUSIC_PEAK
from somnophone.playback import AUDIO_RATE_HZ

_FIRST_PLAYS = 4
_SHORTEST_SLICE_FRAMES = SHORTEST_CUE_S * AUDIO_RATE_HZ / _FIRST_PLAYS
_TIGHTENINGS = 2
_EDGE_FRAMES = 88
_HOLLOW_HZ = 400
_DRIVE = 1.8
# Leaves 4 dB for the peaks between samples.
_SAMPLE_PEAK = 0.63 * MUSIC_PEAK
# One level for every slice, whether it caught a kick or not. A hollow one sounds louder.
_RMS = {Character.PLAIN: 0.095, Character.HOLLOW: 0.06, Character.DRIVEN: 0.1}


@dataclass(frozen=True)
class Run:
    """Frames over which one slice repeats unchanged."""

    start: int
    stop: int
    source: int
    slice_frames: int
    character: Character


def runs(repeat: Repeat, beat_frames: int) -> list[Run]:
    """Lay out a repeat: half a beat at first, or less if that would not repeat three times."""
    start, stop = (round(time_s * AUDIO_RATE_HZ) for time_s in (repeat.start_s, repeat.end_s))
    frames = stop - start
    lengths = _slice_lengths(frames, beat_frames)
    first = lengths[0]
    source = (start - first) // beat_frames * beat_frames

    # Changes come on whole first slices, so that the pulse carries through them.
    share = frames / first / len(lengths)
    tighten = [first * max(round(share * n), _FIRST_PLAYS - 1 + n) for n in range(1, len(lengths))]
    halfway = first * max(1, round(frames / first / 2))
    mixed = repeat.character is Character.HOLLOW_THEN_DRIVEN
    changes = {0, *tighten, *([halfway] if mixed else [])}
    laid_out = []
    for begin, end in pairwise([*sorted(change for change in changes if change < frames), frames]):
        character = repeat.character
        if mixed:
            character = Character.HOLLOW if begin < halfway else Character.DRIVEN
        length = lengths[sum(begin >= change for change in tighten)]
        laid_out.append(Run(start + begin, start + end, source, length, character))
    return laid_out


def _slice_lengths(frames: int, beat_frames: int) -> list[int]:
    """From half a beat, halving down to a length that fits the shortest cue four times.

    Each is exactly twice the next, so the period of the first holds for the whole repeat.
    """
    doublings = math.ceil(math.log2(beat_frames / 2 / _SHORTEST_SLICE_FRAMES))
    shortest = round(beat_frames / 2 / 2**doublings)
    lengths = [shortest * 2**n for n in range(doublings, -1, -1)]
    fitting = [length for length in lengths if length * (_FIRST_PLAYS + 1) <= frames]
    return fitting[: _TIGHTENINGS + 1] or [shortest]


def shaped(music: Audio, character: Character) -> Audio:
    """Give a slice its character, soft edges and its level."""
    edges = np.ones((len(music), 1), np.float32)
    edges[:_EDGE_FRAMES] = loops.rising(_EDGE_FRAMES)
    edges[-_EDGE_FRAMES:] = loops.rising(_EDGE_FRAMES)[::-1]
    if character is Character.HOLLOW:
        music = loops.band_limited(music * edges, low_hz=_HOLLOW_HZ, order=4)
    elif character is Character.DRIVEN:
        music = np.tanh(music * (_DRIVE / _rms(music)))
    music = music * edges
    peak = float(np.abs(music).max()) + 1e-9
    return music * min(_RMS[character] / _rms(music), _SAMPLE_PEAK / peak)


def _rms(audio: Audio) -> float:
    return float(np.sqrt(np.mean(audio**2))) + 1e-9
