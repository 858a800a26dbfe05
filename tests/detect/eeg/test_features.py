import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from somnophone.detect.eeg.features import FEATURE_NAMES, extract_features
from somnophone.night import Channel
from somnophone.terms import Stage, Stager
from tests.detect.eeg.signals import CYCLE, analyze, sleep_eeg, tones

# One sine in each band, by frequency; the powers add up to 1.
POWERS = {2: 0.40, 6: 0.25, 10: 0.15, 14: 0.10, 20: 0.07, 35: 0.03}
MIXTURE = {hz: math.sqrt(2 * power) for hz, power in POWERS.items()}
SECOND, FOURTH = (sum(power * hz**n for hz, power in POWERS.items()) for n in (2, 4))
EXPECTED = {
    "relative_delta": 0.40,
    "relative_theta": 0.25,
    "relative_alpha": 0.15,
    "relative_sigma": 0.10,
    "relative_beta": 0.07,
    "relative_gamma": 0.03,
    "vigilance_index": 0.10 / 0.65,
    "spectral_asymmetry": (0.20 - 0.65) / 0.85,
    "edge_frequency_hz": 20,
    "median_frequency_hz": 6,
    "slow_wave_index": 0.40 / 0.40,
    "theta_wave_index": 0.25 / 0.65,
    "alpha_wave_index": 0.15 / 0.65,
    "total_power": 1,
    "band_entropy": -sum(power * math.log(power) for power in POWERS.values()),
    "activity": 1,
    "mobility_hz": math.sqrt(SECOND),
    "complexity": math.sqrt(FOURTH) / SECOND,
}


def features_of(samples, rate_hz=200):
    epochs = round(np.size(samples) / rate_hz / 30)
    return extract_features(Channel.of(np.ravel(samples), rate_hz), np.ones(epochs, bool))


@pytest.mark.parametrize("name", FEATURE_NAMES)
def test_each_feature_has_its_analytic_value(name):
    assert features_of(tones(MIXTURE)).values[name] == pytest.approx(EXPECTED[name], rel=0.005)


@given(rate_hz=st.floats(90, 1024), decades=st.floats(-7, 4), sign=st.sampled_from([-1, 1]))
def test_rate_units_and_polarity_drop_out(rate_hz, decades, sign):
    values = features_of(sign * 10**decades * tones(MIXTURE, rate_hz), rate_hz).values
    assert {name: found[0] for name, found in values.items()} == pytest.approx(EXPECTED, rel=0.005)


def test_at_50_hz_a_signal_below_25_hz_has_the_same_features():
    slow = {hz: size for hz, size in MIXTURE.items() if hz < 25}
    low, high = (features_of(tones(slow, rate_hz), rate_hz).values for rate_hz in (50, 256))
    for name in FEATURE_NAMES:
        assert low[name] == pytest.approx(high[name], rel=0.005, abs=1e-6)


def test_power_goes_as_the_square_and_only_the_total_counts_what_is_below_delta():
    steady = tones({10: 1}, duration_s=90)
    last = tones({10: 3, 0.27: 2}, duration_s=30)
    values = features_of(np.concatenate([steady, last])).values
    assert values["activity"][-1] == pytest.approx(9, rel=0.02)
    assert values["total_power"][-1] == pytest.approx(13, rel=0.02)


def test_one_sine_has_no_entropy_and_the_least_complexity():
    values = features_of(tones({10: 1})).values
    assert values["band_entropy"] == pytest.approx(0, abs=1e-4)
    assert values["complexity"] == pytest.approx(1, rel=1e-3)


def test_flat_clipped_and_movement_windows_are_marked_and_skipped():
    windows = sleep_eeg([Stage.N2] * 20 + [Stage.N3] * 5).reshape(50, -1)
    windows[3] = 7
    windows[8] = np.clip(windows[8], -15, 15)
    windows[13] += np.random.default_rng(0).normal(0, 60, windows.shape[1])
    windows[20, 100] = np.nan
    table = features_of(windows, 100).table()
    marked = {n: mark for n, mark in enumerate(table["artefact"]) if mark}
    assert marked == {3: "flat", 8: "clipped", 13: "movement", 20: "flat"}
    for name in FEATURE_NAMES:
        assert np.flatnonzero(np.isnan(table[name])).tolist() == list(marked)


def test_features_are_given_only_when_asked_for():
    eeg = sleep_eeg()
    assert not analyze(eeg, stager=Stager.NONE).tables
    detection = analyze(eeg, stager=Stager.NONE, features=True)
    table = detection.tables["features"]
    assert detection.stages is None
    assert list(table) == ["onset", "duration", "artefact", *FEATURE_NAMES]
    assert table["onset"].tolist() == list(range(0, 30 * len(CYCLE), 15))
