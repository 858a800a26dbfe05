"""Loops under their gain curves: the music before any effect, and what is added after."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from somnophone.music import loops
from somnophone.music.arrangement import Gain
from somnophone.music.loops import Audio
from somnophone.music.pack import Pack
from somnophone.music.voices import Voice
from somnophone.playback import AUDIO_RATE_HZ

# Real poles never overshoot, so the low-pass cannot raise a peak.
_CUTOFF_HZ, _POLES = 700, 3
# After so many frames the filter has forgotten its state, so it can start anywhere.
RUN_IN_FRAMES = 256
_CONTROL_FRAMES = 128
_CONTROL_RAMP = np.repeat(np.arange(_CONTROL_FRAMES, dtype=np.float32) / _CONTROL_FRAMES, 2)


def low_passed(audio: Audio) -> Audio:
    """The hypopnea's filter. The run-in at the start of `audio` is left off the result."""
    import pedalboard

    poles = pedalboard.Chain([pedalboard.LowpassFilter(_CUTOFF_HZ) for _ in range(_POLES)])
    return np.ascontiguousarray(poles(audio, AUDIO_RATE_HZ)[RUN_IN_FRAMES:])


def gain_over(gain: Gain, start: int, stop: int) -> float | Audio:
    """One number where the gain is level, else one for every sample."""
    level = gain.level_over(start / AUDIO_RATE_HZ, stop / AUDIO_RATE_HZ)
    if level is not None:
        return level
    knots = np.arange(start, stop + _CONTROL_FRAMES, _CONTROL_FRAMES)
    levels = gain.at(knots / AUDIO_RATE_HZ).astype(np.float32)
    lines: Audio = np.multiply.outer(np.diff(levels), _CONTROL_RAMP)
    lines += levels[:-1, None]
    return lines.reshape(-1, 2)[: stop - start]


def summed(pack: Pack, voices: Iterable[Voice]) -> Audio:
    """Voices that share a gain, mixed once. Those that the pack lacks are left out."""
    present = [voice for voice in voices if voice in pack.stems]
    frames = math.lcm(*(pack.stems[voice].frames for voice in present))
    total = np.zeros((frames, 2), np.float32)
    for voice in present:
        loop = pack.loop(voice)
        passes = total.reshape(-1, *loop.shape)
        passes += loop
    return total


@dataclass(eq=False)
class Track:
    """A loop, loaded when first heard, with its gain and the depth and shape of its tremolo."""

    load: Callable[[], Audio]
    gain: Gain
    tremolo: tuple[Gain, Audio] | None = None
    _dull: dict[int, Audio] = field(default_factory=dict)

    @cached_property
    def loop(self) -> Audio:
        return self.load()

    def dry(self, start: int, stop: int) -> Audio:
        return loops.cycled(self.loop, start, stop)

    def dull(self, start: int, stop: int) -> Audio:
        """A cell of the loop, low-passed. A true-time night asks for the same ones many times."""
        offset = start % len(self.loop)
        if offset not in self._dull:
            self._dull[offset] = low_passed(self.dry(start - RUN_IN_FRAMES, stop))
        return self._dull[offset]

    def add_to(self, mix: Audio, start: int, *, dull: bool = False) -> None:
        stop = start + len(mix)
        gain = gain_over(self.gain, start, stop)
        if isinstance(gain, float) and gain == 0:
            return
        if self.tremolo:
            depth = gain_over(self.tremolo[0], start, stop)
            if not isinstance(depth, float) or depth:
                gain = gain * (1 - depth * loops.cycled(self.tremolo[1], start, stop))
        samples = self.dull(start, stop) if dull else self.dry(start, stop)
        mix += samples if isinstance(gain, float) and gain == 1 else samples * gain
