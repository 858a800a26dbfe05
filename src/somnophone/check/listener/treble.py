"""The listener's time grid, and the band above 2 kHz in which it does most of its work."""

from functools import cache

import numpy as np

from somnophone.check.audio_file import Samples
from somnophone.playback import AUDIO_RATE_HZ

STEPS_PER_S = 100
STEP_FRAMES = AUDIO_RATE_HZ // STEPS_PER_S
# Clear breathing is a sum of loops sample by sample, so every seventh sample tells as much as all.
STRIDE = 7
POINTS_PER_STEP = STEP_FRAMES // STRIDE

_TAPS = 147
_CUTOFF_HZ = 2_100
_KAISER_BETA = 6.2
# What `treble` needs before and after the frames that it returns.
FRAMES_BEFORE = _TAPS // 2
FRAMES_AFTER = _TAPS - FRAMES_BEFORE


def treble(samples: Samples, stride: int = 1) -> Samples:
    """High-pass whole steps along the last axis, without delay, keeping one sample in `stride`.

    Below 1.5 kHz, where the desaturation tone and the reed lie, it takes away 65 dB.
    """
    head, tail = _convolution(stride)
    pieces = samples.reshape(*samples.shape[:-1], -1, _TAPS)
    filtered = pieces[..., :-1, :] @ head
    filtered += pieces[..., 1:, :] @ tail
    return filtered.reshape(*samples.shape[:-1], -1)


@cache
def _convolution(stride: int) -> tuple[Samples, Samples]:
    """The filter as two matrices, since multiplying them is ten times as fast as convolving."""
    width = 2 * _CUTOFF_HZ / AUDIO_RATE_HZ
    low_pass = np.sinc(width * (np.arange(_TAPS) - FRAMES_BEFORE)) * np.kaiser(_TAPS, _KAISER_BETA)
    taps = -low_pass / low_pass.sum()
    taps[FRAMES_BEFORE] += 1
    columns = [np.pad(taps, (shift, _TAPS - shift)) for shift in range(0, _TAPS, stride)]
    matrix = np.column_stack(columns).astype(np.float32)
    return matrix[:_TAPS], matrix[_TAPS:]
