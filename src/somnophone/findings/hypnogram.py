"""Sleep stages over time."""

import math
from collections.abc import Container, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from somnophone.spans import Spans, union
from somnophone.terms import Stage


@dataclass(frozen=True, kw_only=True, eq=False)
class Hypnogram:
    """One stage per epoch.

    Attributes:
        source: `scoring`, `model` (a lab's own) or the stager's name.
        onset_s: Start of the first epoch. A scorer's epochs need not begin with the recording.
        trusted: Good enough to gate events and to be the denominator of an AHI.
        probabilities: From 0 to 1 per epoch, NaN where skipped; empty for a scoring.
        assumed_until_s: Stages before this time are assumed by the method, not measured.
    """

    stages: tuple[Stage, ...]
    source: str
    epoch_s: float = 30.0
    onset_s: float = 0.0
    trusted: bool = True
    probabilities: Mapping[Stage, NDArray[np.float64]] = field(default_factory=dict)
    assumed_until_s: float = 0.0

    @property
    def estimated(self) -> bool:
        return self.source != "scoring"

    def stage_at(self, time_s: float) -> Stage:
        epoch = math.floor((time_s - self.onset_s) / self.epoch_s)
        return self.stages[epoch] if 0 <= epoch < len(self.stages) else Stage.UNSCORED

    def spans(self, wanted: Container[Stage]) -> Spans:
        """The time spent in any of the wanted stages."""
        return union(
            (self.onset_s + epoch * self.epoch_s, self.onset_s + (epoch + 1) * self.epoch_s)
            for epoch, stage in enumerate(self.stages)
            if stage in wanted
        )
