"""Fit the paper's classifier on scored nights, and test it on subjects that it has not seen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from somnophone.detect.eeg.classifier import (
    Detector,
    classifier_inputs,
    fit_detector,
    stage_by_detectors,
)
from somnophone.detect.eeg.epochs import Epochs
from somnophone.detect.eeg.estimate import STAGES
from somnophone.detect.eeg.features import WINDOWS_PER_EPOCH, Features
from somnophone.terms import Stage

FEWEST_EPOCHS = 10
# With more subjects than this, several are left out at a time.
_MOST_FOLDS = 20


@dataclass(frozen=True, kw_only=True, eq=False)
class Example:
    """One night; `scored` has a stage for each epoch."""

    subject: str
    features: Features
    epochs: Epochs
    scored: tuple[Stage, ...]
    top_hz: float


def fit_detectors(examples: Sequence[Example]) -> dict[Stage, Detector]:
    """One for each stage that has enough clean epochs, if at least two stages do."""
    if not examples:
        return {}
    inputs = np.concatenate([classifier_inputs(example.features) for example in examples])
    scored = np.concatenate([np.repeat(example.scored, WINDOWS_PER_EPOCH) for example in examples])
    clean = np.isfinite(inputs).all(axis=1) & np.isin(scored, STAGES)
    inputs, scored = inputs[clean], scored[clean]
    fewest = FEWEST_EPOCHS * WINDOWS_PER_EPOCH
    common = [stage for stage in STAGES if np.count_nonzero(scored == stage) >= fewest]
    if len(common) < 2:
        return {}
    return {stage: fit_detector(inputs, scored == stage) for stage in common}


def stage_left_out(examples: Sequence[Example]) -> Mapping[str, list[tuple[Stage, Stage]]]:
    """By subject, each epoch's scored and found stage; without those that could not be tested."""
    subjects = sorted({example.subject for example in examples})
    pairs: dict[str, list[tuple[Stage, Stage]]] = {}
    for fold in range(min(len(subjects), _MOST_FOLDS)):
        left_out = subjects[fold::_MOST_FOLDS]
        detectors = fit_detectors([each for each in examples if each.subject not in left_out])
        for example in examples:
            if detectors and example.subject in left_out:
                estimate = stage_by_detectors(example.features, detectors)
                found = estimate.hypnogram(example.epochs, source="model").stages
                pairs.setdefault(example.subject, []).extend(
                    zip(example.scored, found, strict=True)
                )
    return dict(sorted(pairs.items()))
