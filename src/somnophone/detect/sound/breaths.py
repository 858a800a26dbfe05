"""One peak of the envelope for each breath."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from somnophone.detect.sound.envelope import Envelope
from somnophone.detect.sound.listening import LEVEL_RATE_HZ
from somnophone.detect.sound.rhythm import Rhythm

# What a cycle of twice or half the period costs, in breaths of usual height.
OFF_PERIOD_COST = 2.5
# What it costs to take up the chain again after a pause.
RESTART_COST = 0.8
CYCLE_RANGE = (0.6, 1.6)
USUAL_HEIGHT_S = 10.0


def find_breaths(
    envelope: Envelope, rhythm: Rhythm, *, where: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """Breath times: the chain of peaks that is highest while it keeps to the period.

    Taking every peak would count inhalation and exhalation as two breaths.
    """
    wave = envelope.normalized
    is_peak = np.r_[False, (wave[1:-1] > wave[:-2]) & (wave[1:-1] >= wave[2:]), False]
    peaks = np.flatnonzero(is_peak & where & (envelope.excess_db > envelope.noise_db))
    highest_db = ndimage.maximum_filter1d(envelope.excess_db, round(USUAL_HEIGHT_S * LEVEL_RATE_HZ))
    heights = 0.5 + 0.7 * envelope.excess_db[peaks] / highest_db[peaks]
    # The top of a parabola through the peak and its neighbours.
    before, top, after = wave[peaks - 1], wave[peaks], wave[peaks + 1]
    times_s = (peaks + 0.5 + 0.5 * (before - after) / (before - 2 * top + after)) / LEVEL_RATE_HZ
    chain = _best_chain(times_s.tolist(), heights.tolist(), rhythm.period_s[peaks].tolist())
    return np.asarray(times_s[chain], dtype=np.float64)


def _best_chain(times_s: list[float], heights: list[float], periods_s: list[float]) -> list[int]:
    scores: list[float] = []
    links: list[int] = []
    # The best chain that ends at or before each peak.
    leaders: list[int] = []
    for time_s, height, period_s in zip(times_s, heights, periods_s, strict=True):
        best, link = 0.0, -1
        for earlier in reversed(range(len(scores))):
            cycle = (time_s - times_s[earlier]) / period_s
            if cycle > CYCLE_RANGE[1]:
                leader = leaders[earlier]
                best, link = max((best, link), (scores[leader] - RESTART_COST, leader))
                break
            if cycle >= CYCLE_RANGE[0]:
                score = scores[earlier] - OFF_PERIOD_COST * math.log2(cycle) ** 2
                best, link = max((best, link), (score, earlier))
        scores.append(best + height)
        links.append(link)
        leads = not leaders or scores[-1] > scores[leaders[-1]]
        leaders.append(len(scores) - 1 if leads else leaders[-1])
    chain = []
    peak = leaders[-1] if leaders else -1
    while peak >= 0:
        chain.append(peak)
        peak = links[peak]
    return chain[::-1]
