"""What every EEG stager returns, and how it becomes a hypnogram."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from somnophone.detect.eeg.windows import EPOCH_S, Floats, Mask
from somnophone.findings import Hypnogram
from somnophone.terms import Stage

STAGES = (Stage.W, Stage.N1, Stage.N2, Stage.N3, Stage.R)


@dataclass(frozen=True, kw_only=True, eq=False)
class Estimate:
    """A stager's opinion of each epoch.

    Attributes:
        scores: Per epoch, one column per stage of `STAGES`; the highest wins. NaN where unknown.
        probabilities: How strongly each stage is played.
        restless: Epochs lost to movement, which count as wake.
    """

    scores: Floats
    probabilities: Mapping[Stage, Floats]
    restless: Mask

    @classmethod
    def of_probabilities(cls, probabilities: Floats, restless: Mask) -> "Estimate":
        by_stage = dict(zip(STAGES, probabilities.T, strict=True))
        return cls(scores=probabilities, probabilities=by_stage, restless=restless)

    def stages(self, valid: Mask) -> tuple[Stage, ...]:
        known = valid & (self.restless | np.isfinite(self.scores).all(axis=1))
        best = np.where(self.restless, STAGES.index(Stage.W), self.scores.argmax(axis=1))
        return tuple(
            STAGES[index] if is_known else Stage.UNSCORED
            for index, is_known in zip(best, known, strict=True)
        )

    def hypnogram(self, valid: Mask, *, source: str, trusted: bool) -> Hypnogram:
        stages = self.stages(valid)
        unscored = np.array(stages) == Stage.UNSCORED
        probabilities = {
            stage: np.select(
                [unscored, self.restless], [np.nan, stage is Stage.W], values.clip(0, 1)
            )
            for stage, values in self.probabilities.items()
        }
        return Hypnogram(
            stages=stages,
            source=source,
            epoch_s=EPOCH_S,
            trusted=trusted,
            probabilities=probabilities,
        )
