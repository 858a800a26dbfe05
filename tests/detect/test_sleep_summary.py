import pytest
from hypothesis import given
from hypothesis import strategies as st

from somnophone.detect.sleep_summary import summarize_sleep
from somnophone.findings import Hypnogram
from somnophone.terms import Stage


def summary_of(runs, source="scoring", **fields):
    """From runs such as "W*4 N2*10"."""
    pairs = (run.split("*") for run in runs.split())
    stages = tuple(Stage(stage) for stage, count in pairs for _ in range(int(count)))
    return summarize_sleep(Hypnogram(stages=stages, source=source, **fields))


def test_the_figures_of_a_scored_night():
    summary = summary_of("?*6 W*20 N1*4 N2*56 N3*40 W*2 ?*2 W*2 N2*20 R*30 W*6 N2*10 W*10")
    assert summary.sleep_minutes == 80
    assert summary.efficiency_percent == 80
    assert summary.sleep_latency_minutes == 10
    assert summary.rem_latency_minutes == 63
    assert summary.wake_after_onset_minutes == 10
    assert summary.awakenings == 2
    assert summary.stage_minutes == {"W": 20, "N1": 2, "N2": 43, "N3": 20, "R": 15, "?": 4}
    assert summary.sentence == (
        "1 h 20 min of sleep, with 20 min of deep sleep (25%), 15 min of REM (19%)"
        " and 2 awakenings."
    )


def test_what_is_absent_is_said_and_has_no_latency():
    summary = summary_of("N2*120", source="eeg")
    assert summary.rem_latency_minutes is None
    assert summary.sentence == (
        "An estimated 1 h of sleep, with no deep sleep, no REM and no awakenings."
    )


def test_a_night_awake_has_no_figures_of_sleep():
    summary = summary_of("W*100")
    assert (summary.sleep_minutes, summary.efficiency_percent) == (0, 0)
    assert summary.sleep_latency_minutes is summary.awakenings is None
    assert summary.wake_after_onset_minutes is None
    assert summary.sentence == "No sleep was scored."


@pytest.mark.parametrize("runs", ["", "?*10"])
def test_nothing_scored_gives_no_summary(runs):
    assert summary_of(runs) is None


def test_assumed_wake_and_undivided_nrem_claim_nothing_that_was_not_measured():
    summary = summary_of(
        "W*40 NREM*90 R*30", "breathing", epoch_s=60, assumed_until_s=2400, trusted=False
    )
    assert summary.stage_minutes == {"W": 40, "NREM": 90, "R": 30}
    assert summary.sleep_latency_minutes is summary.rem_latency_minutes is None
    assert summary.efficiency_percent is summary.awakenings is None
    assert summary.sentence == "As a rough estimate, 2 h of sleep, with 30 min of REM (25%)."


@given(st.lists(st.sampled_from(Stage), min_size=1), st.sampled_from([20, 30, 60]))
def test_the_minutes_add_up(stages, epoch_s):
    hypnogram = Hypnogram(stages=(Stage.W, *stages), source="scoring", epoch_s=epoch_s)
    summary = summarize_sleep(hypnogram)
    assert sum(summary.stage_minutes.values()) == pytest.approx((len(stages) + 1) * epoch_s / 60)
    assert 0 <= summary.efficiency_percent < 100
    assert (summary.wake_after_onset_minutes or 0) < summary.stage_minutes[Stage.W]
