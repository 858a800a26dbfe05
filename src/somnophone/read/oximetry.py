"""Oximeters write codes such as 0, 127, 255 or -1 in place of a reading."""

from collections.abc import Iterable, Iterator

import numpy as np

from somnophone.night import Samples

# 50 to 100 %, with room for the rounding of a coarse digital scale.
_SPO2_PERCENT = (49.5, 100.5)
# The codes nearest to it are 0 and 255, and the ends of a scale from 18 or up to 250.
_PULSE_BPM = (20.0, 249.0)


def clean_spo2(blocks: Iterable[Samples]) -> Iterator[Samples]:
    """In percent, NaN for what is no reading."""
    values = np.concatenate([np.empty(0, np.float32), *blocks])
    low, high = _SPO2_PERCENT
    # A constant 1 is a code rather than a night at 100 %.
    fractions = np.count_nonzero((values >= low / 100) & (values < 0.995))
    if fractions > np.count_nonzero((values >= low) & (values <= high)):
        values = np.clip(values, 0, 2) * np.float32(100)
    # Rounded so that scaling leaves 93 exact: a fall of 3 % must stay one.
    yield np.minimum(np.round(_within(values, low, high), 3), np.float32(100))


def clean_pulse(blocks: Iterable[Samples]) -> Iterator[Samples]:
    return (_within(block, *_PULSE_BPM) for block in blocks)


def _within(values: Samples, low: float, high: float) -> Samples:
    return np.where((values >= low) & (values <= high), values, np.float32(np.nan))
