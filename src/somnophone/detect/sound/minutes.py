"""Breaths, rate and cycle length per minute."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from somnophone import spans

MINUTE_S = 60.0
# A longer interval holds a pause or breaths that were missed.
LONGEST_CYCLE_S = 12.0
FEWEST_CYCLES = 3


@dataclass(frozen=True, kw_only=True, eq=False)
class Minutes:
    """One value per minute of the night; rate and cycle are NaN where too little was measured."""

    breaths: NDArray[np.intp]
    rate_per_minute: NDArray[np.float64]
    cycle_s: NDArray[np.float64]


def cycles(
    breath_times_s: NDArray[np.float64], measured: spans.Spans
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Start and length of each breath cycle that lies within one measured span."""
    lengths_s = np.diff(breath_times_s)
    # Odd places among the edges are inside a span.
    places = np.searchsorted(np.ravel(measured), breath_times_s, side="right")
    whole = (places[:-1] == places[1:]) & (places[1:] % 2 == 1)
    whole &= (lengths_s > 0) & (lengths_s <= LONGEST_CYCLE_S)
    return breath_times_s[:-1][whole], lengths_s[whole]


def per_minute(
    breath_times_s: NDArray[np.float64], *, measured: spans.Spans, duration_s: float
) -> Minutes:
    """The rate is the mean of 60 / cycle, as in equation 3.8 of Acebrón Ortiz."""
    count = math.ceil(duration_s / MINUTE_S)
    starts_s, lengths_s = cycles(breath_times_s, measured)
    minute = (starts_s // MINUTE_S).astype(np.intp)
    cycle_count = np.bincount(minute, minlength=count)[:count]
    divisor = np.where(cycle_count >= FEWEST_CYCLES, cycle_count, np.nan)
    return Minutes(
        breaths=np.bincount((breath_times_s // MINUTE_S).astype(np.intp), minlength=count)[:count],
        rate_per_minute=np.bincount(minute, MINUTE_S / lengths_s, count)[:count] / divisor,
        cycle_s=np.bincount(minute, lengths_s, count)[:count] / divisor,
    )
