from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from somnophone.findings import Curve, CurveName
from somnophone.music import arrange
from somnophone.music.arrangement import Character, Gain, Timbre
from somnophone.music.repeater import runs
from somnophone.music.voices import PAD_UNDER_BEAT, SNORE_VOICES, STAGE_VOICES, Voice
from somnophone.terms import BREATHING_EVENTS, Label, Role, Stage
from tests.music.sound import event, night, scored

events = st.lists(
    st.builds(
        event,
        st.floats(0, 590),
        st.floats(0, 90),
        st.sampled_from(Label),
        band=st.none() | st.integers(1, 4),
        level_db=st.none() | st.floats(-10, 90),
    ),
    max_size=25,
)
speeds = st.sampled_from([0.1, 1, 7.3, 60, 400, 10_000])


@given(events, speeds)
def test_every_breathing_event_is_under_its_effect_with_the_beat_on_and_no_hiss(events, speed):
    long_enough_s = 700 + speed
    arrangement = arrange(night(long_enough_s, *events, breathing=False, valid={}), speed)
    repeats = [(repeat.start_s, repeat.end_s) for repeat in arrangement.repeats]
    for cues in (repeats, arrangement.dull):
        assert all(end - start >= 0.15 - 1e-9 for start, end in cues)
        assert all(first[1] <= second[0] for first, second in pairwise(cues))
    for each in events:
        if each.label in BREATHING_EVENTS:
            onset_s = each.onset_s / speed
            cues = arrangement.dull if each.label is Label.HYPOPNEA else repeats
            assert any(start <= onset_s < end for start, end in cues)
            assert arrangement.beat.at(onset_s + 0.02) == 1
            assert arrangement.hiss.at(onset_s + 0.02) == 0


@given(events, speeds, st.lists(st.floats(0, 1), min_size=60, max_size=60))
def test_gains_keep_to_the_headroom_and_never_jump(events, speed, scores):
    rows = dict(zip((Stage.W, Stage.R, Stage.N3), np.reshape(scores, (3, 20)), strict=True))
    stages = scored(*["N2"] * 20, probabilities=rows)
    arrangement = arrange(night(600, *events, stages=stages), speed)
    gains = [arrangement.beat, arrangement.hiss, *arrangement.voices.values()]
    times_s = np.concatenate([gain.times_s for gain in gains])
    level = {voice: arrangement.voices.get(voice, Gain()).at(times_s) for voice in Voice}
    assert max(sum(level[voice] for voice in STAGE_VOICES)) <= 1.001
    assert max(sum(level[voice] for voice in SNORE_VOICES)) <= 1.001
    assert max(level[Voice.PAD] + (1 - PAD_UNDER_BEAT) * arrangement.beat.at(times_s)) <= 1.001
    for gain in gains:
        assert np.abs(gain.at(times_s + 0.001) - gain.at(times_s)).max() < 0.1


def test_events_that_touch_stay_countable():
    dull = arrange(night(600, event(60, 20, "hypopnea"), event(80, 20, "hypopnea")), 60).dull
    assert np.allclose(dull, [(1, 80 / 60 - 0.04), (80 / 60, 100 / 60)])


def test_events_are_cut_to_the_night():
    found = event(-5, 20, "apnea"), event(90, 60, "apnea"), event(120, 10, "apnea")
    repeats = arrange(night(100, *found), 1).repeats
    assert [(repeat.start_s, repeat.end_s) for repeat in repeats] == [(0, 15), (90, 100)]


def test_a_voice_is_heard_only_while_a_sensor_is_valid():
    findings = night(
        120,
        event(30, 30, "no_signal"),
        valid={Role.EEG: ((0, 60),), Role.SPO2: ((90, 120),)},
        breathing_measured=((0, 30),),
        stages=scored("R", "R", "R", "R"),
    )
    arrangement, middles_s = arrange(findings, 1), [15, 45, 75, 105]
    assert arrangement.beat.at(middles_s).tolist() == [1, 0, 0, 0]
    assert arrangement.hiss.at(middles_s).tolist() == [0, 1, 1, 0]
    assert arrangement.voices[Voice.PAD].at(middles_s).tolist() == [PAD_UNDER_BEAT, 1, 0, 1]
    assert arrangement.voices[Voice.REM].at(middles_s).tolist() == [1, 1, 0, 1]


def test_a_stage_voice_is_as_loud_as_its_probability():
    probabilities = {Stage.R: np.array([0.6, np.nan, 0.01]), Stage.N3: np.array([0.3, np.nan, 0])}
    stages = scored("R", "?", "W", probabilities=probabilities, onset_s=12)
    voices, middles_s = arrange(night(120, stages=stages), 60).voices, np.array([27, 57, 87]) / 60
    assert voices[Voice.REM].at(middles_s).tolist() == [0.6, 0, 0]
    assert voices[Voice.DEEP].at(middles_s).tolist() == [0.3, 0, 0]
    assert voices[Voice.WAKE].at(middles_s).tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    ("lowest", "curve", "timbre"),
    [
        (90, 70, Timbre.SOFT),
        (89, None, Timbre.REEDY),
        (80, None, Timbre.REEDY),
        (79, None, Timbre.ROUGH),
        (None, 78, Timbre.ROUGH),
        (None, np.nan, Timbre.SOFT),
        (None, None, Timbre.SOFT),
    ],
)
def test_the_tone_changes_under_90_and_under_80_percent(lowest, curve, timbre):
    values = np.array([60, np.nan, curve, 60], dtype=float)
    curves = {CurveName.SPO2: Curve(step_s=10, values=values)} if curve else {}
    findings = night(40, event(12, 15, "desaturation", lowest_spo2_percent=lowest), curves=curves)
    assert arrange(findings, 1).falls[0].timbre is timbre


@given(st.floats(0, 100), st.floats(0.15, 120), st.integers(11_025, 66_150))
def test_a_slice_is_from_a_past_beat_repeats_three_times_and_only_tightens(
    start_s, duration_s, beat_frames
):
    repeat = arrange(night(300, event(start_s, duration_s, "apnea")), 1).repeats[0]
    laid_out = runs(repeat, beat_frames)
    first = laid_out[0]
    assert first.source % beat_frames == 0
    assert 0 <= first.start - first.source - first.slice_frames < beat_frames
    assert first.stop - first.start >= 4 * first.slice_frames - 4
    for earlier, later in pairwise(laid_out):
        assert earlier.stop == later.start
        assert earlier.slice_frames == 2 * later.slice_frames


def test_at_true_time_a_mixed_apnea_starts_in_double_time_hollow_and_ends_tight_and_driven():
    laid_out = runs(arrange(night(60, event(10, 30, "mixed_apnea")), 1).repeats[0], 22_050)
    assert [round(22_050 / run.slice_frames) for run in laid_out] == [2, 4, 4, 8]
    assert [run.character for run in laid_out] == [Character.HOLLOW] * 2 + [Character.DRIVEN] * 2
