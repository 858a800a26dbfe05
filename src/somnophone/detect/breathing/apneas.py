"""Pauses of the airflow, and their type from the effort that goes on."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from somnophone.detect.breathing.sensors import APNEA_SHARE, Sensor
from somnophone.detect.breathing.signals import Floats, lasting, stretches, ticks, widened
from somnophone.detect.breathing.ventilation import Reduction, Ventilation, first_known, working
from somnophone.terms import Label

SHORTEST_EVENT_S = 10.0
# Air that another sensor still sees at this share of its baseline rules an apnea out.
_CONTRADICTING_SHARE = 0.6
_SHORTEST_CORE_S = 8.0
_BREATH_SHARE = 0.45
_REACH_S = 10.0
_NO_EFFORT_SHARE = 0.15
# The first breath stirs the belts before the airway opens; the last one still settles.
_EDGE_S = 1.5
_SHORTEST_PHASE_S = 4.0


def find_pauses(ventilation: Ventilation) -> list[Reduction]:
    """On the thermistor first, which also sees the mouth; then on flow; then on every belt."""
    air_first = ventilation.airflow[::-1]
    air = [sensor.share for sensor in air_first]
    belts = [np.fmax.reduce([b.share for b in ventilation.belts])] if ventilation.belts else []
    share = first_known([*air, *belts])
    still = share < APNEA_SHARE
    for other in air:
        still &= ~(other > _CONTRADICTING_SHARE)
    core = lasting(still, _SHORTEST_CORE_S)
    # An apnea runs from breath to breath: a twitch does not part it, nor a thermistor's tail.
    paused = ndimage.binary_propagation(
        core, mask=(share < _BREATH_SHARE) & widened(core, _REACH_S)
    )
    return [
        Reduction(
            start=start,
            end=end,
            judged=(start, end),
            sensors=working(air_first, start, end)[:1] or working(ventilation.belts, start, end),
            share=float(np.median(share[start:end][core[start:end]])),
        )
        for start, end in stretches(paused, at_least_s=SHORTEST_EVENT_S)
        if working((*air_first, *ventilation.belts), start, end)
    ]


def apnea_type(pause: Reduction, belts: Sequence[Sensor]) -> Label:
    """Unknown without a working belt, and where the belts themselves stood in for airflow."""
    inner = slice(pause.start + ticks(_EDGE_S), pause.end - ticks(_EDGE_S))
    shares = [belt.share[inner] for belt in belts if belt.valid[inner].all()]
    if not shares or pause.sensors[0] in belts:
        return Label.APNEA
    effort: Floats = np.max(shares, axis=0)
    absent, phase = effort < _NO_EFFORT_SHARE, ticks(_SHORTEST_PHASE_S)
    still = stretches(absent, at_least_s=_SHORTEST_PHASE_S)
    if not still or still[0][0] > phase:
        return Label.OBSTRUCTIVE_APNEA
    after = absent[still[0][1] :]
    return Label.MIXED_APNEA if (~after).sum() >= phase else Label.CENTRAL_APNEA
