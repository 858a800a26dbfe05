"""A dead EEG is never staged, and a restless sleeper is never taken for one."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from somnophone.terms import Role, Stage, Stager
from tests.detect.eeg.signals import CYCLE, analyze, share_alike, sleep_eeg, tones

MODEL = Path(__file__).with_name("model_format_1.json")
STAGERS = {"eeg": {}, "formulas": {"stager": Stager.FORMULAS}, "model": {"model": MODEL}}
every_stager = pytest.mark.parametrize("options", STAGERS.values(), ids=STAGERS)


def noise(size, exponent=0):
    hz = np.maximum(np.fft.rfftfreq(size, 1 / 100), 0.1)
    white = np.fft.rfft(np.random.default_rng(1).normal(size=size))
    return np.fft.irfft(white / hz ** (exponent / 2), size)


DEAD = {
    "missing": lambda size: np.full(size, np.nan),
    "constant": lambda size: np.full(size, 3.0),
    "faint noise": lambda size: 0.3 * noise(size),
    "loud noise": lambda size: 20 * noise(size),
    "hum": lambda size: tones({40: 200}, 100, size / 100),
    "rail to rail": lambda size: np.clip(1e6 * noise(size, 2), -500, 500),
}


@pytest.mark.parametrize("dead", DEAD.values(), ids=DEAD)
def test_a_dead_stretch_is_unscored_and_invalid(dead):
    eeg = sleep_eeg()
    eeg[50:80] = dead(eeg[50:80].size).reshape(30, -1)
    detection = analyze(eeg)
    stages = detection.stages
    assert stages.spans({Stage.UNSCORED}) == ((1500, 2400),)
    assert detection.valid[Role.EEG] == ((0, 1500), (2400, 6000))
    assert np.isnan(stages.probabilities[Stage.W][50:80]).all()
    assert share_alike(stages.stages[80:], CYCLE[80:]) > 0.85
    assert any("15 min" in warning for warning in detection.warnings)


@pytest.mark.parametrize(
    "dead", [*DEAD.values(), lambda size: 30 * noise(size, 1)], ids=[*DEAD, "pink noise"]
)
def test_a_channel_that_is_dead_throughout_gives_no_stages(dead):
    detection = analyze(dead(300_000), features=True)
    assert detection.stages is None
    assert detection.valid == {Role.EEG: ()}
    assert set(detection.tables["features"]["artefact"]) == {"flat"}
    assert "throughout" in detection.warnings[0]


@every_stager
def test_the_living_part_is_staged_but_not_trusted_when_most_is_dead(options):
    alive = sleep_eeg()
    detection = analyze(np.append(alive, 0.3 * noise(2 * alive.size)), **options)
    assert detection.valid[Role.EEG] == ((0, 6000),)
    assert set(detection.stages.stages[200:]) == {Stage.UNSCORED}
    assert Stage.UNSCORED not in detection.stages.stages[:200]
    assert not detection.stages.trusted


@every_stager
def test_a_restless_quarter_of_an_hour_is_wake(options):
    eeg = sleep_eeg()
    rng = np.random.default_rng(2)
    muscle = rng.normal(size=eeg[:30].shape) * rng.uniform(40, 120, (30, 1))
    eeg[:30] = np.clip(eeg[:30] + muscle + 150 * noise(muscle.size, 2).reshape(30, -1), -250, 250)
    eeg[10, 200:] = 250
    detection = analyze(eeg, **options)
    assert detection.valid[Role.EEG] == ((0, 6000),)
    assert set(detection.stages.stages[:29]) == {Stage.W}
    assert detection.stages.probabilities[Stage.W][:29].min() > 0.5


def test_an_amplifier_that_a_jolt_blocks_is_wake_but_a_plain_dropout_is_unscored():
    eeg = sleep_eeg()
    eeg[[60, 70]] = 0
    eeg[60, :100] = 400
    stages = analyze(eeg).stages.stages
    assert (stages[60], stages[70]) == (Stage.W, Stage.UNSCORED)


def test_a_few_lost_seconds_cost_no_epoch():
    eeg = sleep_eeg()
    eeg[::3, 500:900] = np.nan
    assert share_alike(analyze(eeg).stages.stages, CYCLE) > 0.85


@every_stager
@given(
    samples=st.integers(1, 20_000),
    damage=st.lists(
        st.tuples(
            st.integers(0, 20_000),
            st.integers(1, 9_000),
            st.sampled_from([0, np.nan, np.inf, 1e9, -3e38]),
        ),
        max_size=3,
    ),
)
def test_any_short_or_damaged_signal_gives_a_consistent_result(options, samples, damage):
    eeg = sleep_eeg(CYCLE[38:45]).ravel()[:samples]
    for start, length, value in damage:
        eeg[start : start + length] = value
    detection = analyze(eeg, eog=eeg[::-1], features=True, **options)
    assert all(0 <= start < end <= samples / 100 for start, end in detection.valid[Role.EEG])
    assert detection.warnings
    if stages := detection.stages:
        assert not stages.trusted
        scored = np.array(stages.stages) != Stage.UNSCORED
        for stage in (Stage.W, Stage.R, Stage.N3):
            values = stages.probabilities[stage]
            assert np.isnan(values[~scored]).all()
            assert ((values[scored] >= 0) & (values[scored] <= 1)).all()
