import numpy as np
import pytest
from scipy.signal import welch

from somnophone.simulate import simulate_night
from somnophone.terms import APNEAS, COUNTED_EVENTS, SLEEP_STAGES, Label, Role, Stage


@pytest.fixture(scope="module")
def made():
    return simulate_night(duration_s=7_200, seed=1)


def during(made, role, start_s, end_s):
    channel = made.night.channels[role]
    return channel.samples[round(start_s * channel.rate_hz) : round(end_s * channel.rate_hz)]


def swing(made, role, event):
    """The signal's spread late in the event, as a share of that before it."""
    inside = during(made, role, event.end_s - 6, event.end_s)
    return inside.std() / during(made, role, event.onset_s - 12, event.onset_s).std()


@pytest.mark.parametrize("seed", range(6))
def test_half_an_hour_holds_every_stage_and_kind_of_event(seed):
    short = simulate_night(duration_s=1_800, seed=seed)
    typed = COUNTED_EVENTS - {Label.APNEA}
    assert {e.label for e in short.events} == {*typed, Label.DESATURATION, Label.NO_SIGNAL}
    assert set(short.stages.stages) == {Stage.W, Stage.N1, Stage.N2, Stage.N3, Stage.R}


def test_a_seed_gives_one_night():
    first, again, other = (simulate_night(duration_s=600, seed=seed) for seed in (3, 3, 4))
    eeg = [night.night.channels[Role.EEG].samples for night in (first, again, other)]
    assert np.array_equal(eeg[0], eeg[1])
    assert not np.array_equal(eeg[0], eeg[2])


def test_airflow_stops_in_an_apnea_and_effort_only_in_a_central_one(made):
    for event in (event for event in made.events if event.label in APNEAS):
        assert event.duration_s >= 10
        assert made.stages.stage_at(event.onset_s) in SLEEP_STAGES
        assert swing(made, Role.THERMISTOR, event) < 0.1
        assert (swing(made, Role.ABDOMEN, event) < 0.1) == (event.label is Label.CENTRAL_APNEA)


def test_oxygen_is_lowest_well_after_the_event_has_ended(made):
    for event in (event for event in made.events if event.label in COUNTED_EVENTS):
        spo2 = during(made, Role.SPO2, event.end_s, event.end_s + 30)
        assert spo2.min() <= 93
        assert 5 <= np.median(np.flatnonzero(spo2 == spo2.min())) <= 20


def test_detached_sensors_give_noise_or_nothing_while_the_eeg_goes_on(made):
    (gap,) = (event.span for event in made.events if event.label is Label.NO_SIGNAL)
    assert during(made, Role.FLOW, *gap).std() < 0.01
    assert np.isnan(during(made, Role.SPO2, *gap)).all()
    assert during(made, Role.EEG, *gap).std() > 5


def test_deep_sleep_is_slow_and_wake_has_alpha(made):
    def share(stage, low_hz, high_hz):
        hz, power = welch(during(made, Role.EEG, *made.stages.spans({stage})[0]), 128, nperseg=512)
        return power[(hz >= low_hz) & (hz < high_hz)].sum() / power.sum()

    assert share(Stage.N3, 0.5, 4) > 0.75 > 0.5 > share(Stage.W, 0.5, 4)
    assert share(Stage.W, 8, 12) > 3 * share(Stage.N2, 8, 12)
