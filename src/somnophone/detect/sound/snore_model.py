"""A small network that scores how much a burst sounds like a snore."""

import json
from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from somnophone.detect.sound.snore_features import FEATURE_NAMES

FORMAT_VERSION = 1
FILE_NAME = "snore_model.json"
# An unusual microphone may put one feature far out; that must not outvote the others.
CLIP_DEVIATIONS = 3.0

Floats = NDArray[np.float64]


@dataclass(frozen=True, kw_only=True, eq=False)
class SnoreModel:
    """Standardised features, one layer of rectifiers and a sigmoid. 0.5 is the threshold."""

    mean: Floats
    deviation: Floats
    hidden_weights: Floats
    hidden_bias: Floats
    output_weights: Floats
    output_bias: Floats

    def score(self, features: Floats) -> Floats:
        """From 0 to 1 for each row."""
        standard = standardize(features, self.mean, self.deviation)
        hidden = np.maximum(standard @ self.hidden_weights + self.hidden_bias, 0)
        return np.asarray(expit(hidden @ self.output_weights + self.output_bias))


def standardize(features: Floats, mean: Floats, deviation: Floats) -> Floats:
    return np.clip((features - mean) / deviation, -CLIP_DEVIATIONS, CLIP_DEVIATIONS)


@cache
def shipped_model() -> SnoreModel:
    stored = json.loads(resources.files(__package__).joinpath(FILE_NAME).read_bytes())
    if stored["format_version"] != FORMAT_VERSION or tuple(stored["features"]) != FEATURE_NAMES:
        raise RuntimeError(f"{FILE_NAME} is out of date: run training/fit_snore_model.py")
    return SnoreModel(**{name: np.array(value) for name, value in stored["weights"].items()})
