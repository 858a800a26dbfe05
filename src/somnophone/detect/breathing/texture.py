"""What a respiration channel holds besides breaths: nothing, hiss, or the traces of a body."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from somnophone.detect.breathing.signals import Floats
from somnophone.night import Channel

_COARSE_LEVELS, _FINE_LEVELS = 64, 500
_LEAST_ROUGHNESS = 0.001
_LOWEST_RATE_HZ = 10
BLOCK_S = 8.0
_MOST_BLOCKS = 200
_BREATH_HZ, _HEART_HZ = (0.1, 0.6), (1.0, 2.0)
# Ratios of power densities. On real sensors the heart's band holds 0.0004 to 0.03 of the breath's,
# and 30 to 10 000 times the hiss; in their pauses the slow bands still hold 8 times the hiss.
_HEART_OVER_BREATH, _HEART_OVER_HISS = 1e-4, 20.0
_WHITE = 4.0
_SAME_HISS = 2.0


@dataclass(frozen=True, eq=False)
class Texture:
    """Each property is worked out only if a doubtful pause asks for it."""

    channel: Channel

    @cached_property
    def _thinned(self) -> Floats:
        thinned = self.channel.samples[:: 1 + int(self.channel.rate_hz // 20)].astype(np.float64)
        return thinned[np.isfinite(thinned)]

    @cached_property
    def levels(self) -> Floats:
        return np.unique(self._thinned)

    @cached_property
    def smooth(self) -> bool:
        """Nothing is left where differences have removed the breaths, as in a test signal."""
        left = np.abs(np.diff(self._thinned, 6))
        if not left.any():
            return True
        swing = 4 * np.abs(self._thinned - np.median(self._thinned)).mean()
        return bool(np.median(left[left > 0]) <= _LEAST_ROUGHNESS * swing)

    @property
    def noisy(self) -> bool:
        """Stored finely enough to show its noise."""
        return len(self.levels) > _COARSE_LEVELS and not self.smooth

    @cached_property
    def detailed(self) -> bool:
        """Fine enough to show heartbeat and turbulence, which go on through any pause."""
        breath, heart, hiss = self._usual
        lively = heart > max(_HEART_OVER_BREATH * breath, _HEART_OVER_HISS * hiss)
        return lively and len(self.levels) > _FINE_LEVELS and not self.smooth

    def foreign_hiss(self, start_s: float, end_s: float, *, may_be_quieter: bool) -> bool:
        """Whether a stretch is white noise, and not the noise that this channel always has."""
        breath, heart, hiss = self._densities(start_s, end_s)
        if max(breath, heart) >= _WHITE * hiss or not self.detailed:
            return False
        own = self._usual[2]
        return hiss > _SAME_HISS * own or (hiss < own / _SAME_HISS and not may_be_quieter)

    @cached_property
    def _usual(self) -> list[float]:
        return self._densities(0, len(self.channel.samples) / self.channel.rate_hz)

    def _densities(self, start_s: float, end_s: float) -> list[float]:
        """The median power density of breath, heart and the top octave; zeros if unknown."""
        rate_hz = self.channel.rate_hz
        if rate_hz < _LOWEST_RATE_HZ:
            return [0.0] * 3
        size = int(BLOCK_S * rate_hz)
        part = self.channel.samples[int(start_s * rate_hz) : int(end_s * rate_hz)]
        blocks = part[: len(part) // size * size].reshape(-1, size)
        blocks = blocks[:: 1 + len(blocks) // _MOST_BLOCKS].astype(np.float64)
        blocks = blocks[np.isfinite(blocks).all(axis=1)]
        blocks = blocks[np.ptp(blocks, axis=1) > 0]
        if not len(blocks):
            return [0.0] * 3
        centred = blocks - blocks.mean(axis=1, keepdims=True)
        power, hz = np.abs(fft.rfft(centred * np.blackman(size))) ** 2, fft.rfftfreq(size) * rate_hz
        return [
            float(np.median(power[:, (hz >= low) & (hz < high)].mean(axis=1)))
            for low, high in (_BREATH_HZ, _HEART_HZ, (rate_hz / 4, rate_hz / 2))
        ]
