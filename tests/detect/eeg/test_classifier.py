import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from somnophone.detect.eeg.classifier import fisher_ratios, fit_detector
from somnophone.detect.eeg.lab_model import read_model
from somnophone.errors import SomnophoneError
from somnophone.terms import Stage
from tests.detect.eeg.signals import CYCLE, analyze, share_alike, sleep_eeg

# Fitted by release 1.0 on three nights of `sleep_eeg`. Later releases must go on reading it.
MODEL = Path(__file__).with_name("model_format_1.json")


def test_the_fisher_ratio_is_squared_distance_over_summed_variance():
    inputs = np.array([[-1.0], [1], [3], [7]])
    assert fisher_ratios(inputs, np.arange(4) < 2) == pytest.approx([25 / (1 + 4)])


def test_the_detector_is_the_bayes_rule_for_two_gaussians():
    rng = np.random.default_rng(0)
    wanted = np.arange(40_000) % 2 == 0
    covariance, shift = np.array([[1, 0.8], [0.8, 1]]), np.array([1, 0])
    inputs = rng.multivariate_normal([0, 0], covariance, len(wanted)) + np.outer(wanted, shift)
    detector = fit_detector(inputs, wanted)
    assert detector.weights == pytest.approx(np.linalg.solve(covariance, shift), rel=0.05)
    assert detector(shift / 2) == pytest.approx(0.5, abs=0.06)


def test_a_model_of_format_1_still_stages():
    stages = analyze(sleep_eeg(seed=9), model=MODEL).stages
    assert share_alike(stages.stages, CYCLE) > 0.9
    assert (stages.source, stages.trusted) == ("model", True)
    for stage in (Stage.W, Stage.R, Stage.N3):
        played = stages.probabilities[stage]
        assert CYCLE[played.argmax()] is stage
        assert abs(np.diff(played)).max() < 0.11


def test_a_model_is_not_trusted_at_a_rate_that_lacks_its_bands():
    detection = analyze(sleep_eeg(rate_hz=50), 50, model=MODEL)
    assert not detection.stages.trusted
    assert "25 Hz" in detection.warnings[0]


def edited(**changes):
    return json.dumps(json.loads(MODEL.read_bytes()) | changes).encode()


def test_a_model_that_did_badly_is_played_but_not_trusted(tmp_path):
    (path := tmp_path / "model.json").write_bytes(edited(kappa=0.4))
    detection = analyze(sleep_eeg(), model=path)
    assert not detection.stages.trusted
    assert "0.40" in detection.warnings[0]


SHORT = {"weights": [1], "threshold": 0, "fisher_ratios": [1]}
BAD_FILES = {
    "empty": (b"", "not a stage model"),
    "pickle": (b"\x80\x04\x95\x05\x00}\x94.", "not a stage model"),
    "findings": (b'{"format_version": 1, "duration": 30}', "not a stage model"),
    "nested": (b'{"a":' + b"[" * 100_000, "not a stage model"),
    "newer": (edited(format_version=2), "format 2"),
    "other features": (edited(features=["a"]), "damaged"),
    "no detectors": (edited(detectors={}), "damaged"),
    "short weights": (edited(detectors={"W": SHORT, "N2": SHORT}), "damaged"),
    "wrong type": (edited(kappa="high"), "damaged"),
}


@pytest.mark.parametrize(("content", "cause"), BAD_FILES.values(), ids=BAD_FILES)
def test_a_bad_model_file_gets_one_clear_error(tmp_path, content, cause):
    (path := tmp_path / "model.json").write_bytes(content)
    with pytest.raises(SomnophoneError, match=cause) as error:
        read_model(path)
    assert error.value.subject == str(path)
    assert "somnophone train" in error.value.remedy


def test_a_missing_model_or_a_folder_is_named(tmp_path):
    for path in (tmp_path, tmp_path / "absent.json"):
        with pytest.raises(SomnophoneError, match="cannot read"):
            read_model(path)


@given(length=st.integers(0, 4_000))
def test_a_model_cut_short_is_refused(tmp_path, length):
    (path := tmp_path / "model.json").write_bytes(MODEL.read_bytes()[:length])
    with pytest.raises(SomnophoneError):
        read_model(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_model_saved_again_on_windows_is_the_same(tmp_path, encoding):
    (path := tmp_path / "model.json").write_text(MODEL.read_text(), encoding, newline="\r\n")
    assert read_model(path) == read_model(MODEL)
