import numpy as np
import pytest

from somnophone.detect.breathing.classic import breath_amplitudes, running_baseline
from somnophone.terms import Label, Role, Rules
from tests.detect.breathing.sleeper import Sleeper, counted

CLASSIC = {"rules": Rules.CLASSIC}


def test_amplitude_is_peak_minus_trough_of_each_breath():
    times_s, amplitudes = breath_amplitudes(3 * np.sin(2 * np.pi * np.arange(1200) / 50))
    assert np.diff(times_s[1:-1]) == pytest.approx(5, abs=0.11)
    assert amplitudes[1:-1] == pytest.approx(6, abs=0.02)


def test_baseline_starts_as_the_mean_of_40_breaths_and_moves_by_80_percent():
    amplitudes = np.repeat([1.0, 1.5], [40, 20])
    level = running_baseline(np.arange(60) * 4.0, amplitudes, 480)
    assert level[[0, 350, 370, 410]] == pytest.approx([1, 1, 1.4, 1.48])


def test_baseline_ignores_breaths_beyond_half_and_double_but_restarts_after_120_s():
    amplitudes = np.repeat([1.0, 0.3], [40, 110])
    level = running_baseline(np.arange(150) * 4.0, amplitudes, 1200)
    assert level[[2 * 270, 2 * 290]] == pytest.approx([1, 0.3])


@pytest.mark.parametrize(
    ("flow", "duration_s", "labels"), [(0.15, 14, [Label.APNEA]), (0.3, 20, []), (0, 8, [])]
)
def test_apnea_is_a_fall_of_pressure_by_95_percent_for_10_s(flow, duration_s, labels):
    assert Sleeper().event(300, duration_s, flow=flow).labels(**CLASSIC) == labels


def test_hypopnea_is_a_fall_of_4_points_whatever_the_flow_does():
    sleeper = Sleeper().event(100, 20, flow=0.5, points=3).event(400, 20, flow=1, points=4)
    (event,) = counted(sleeper.detect(**CLASSIC))
    assert (event.label, event.desaturation_points) == (Label.HYPOPNEA, 4)
    assert 430 < event.onset_s < 442


def test_apnea_and_hypopnea_can_overlap():
    apnea, hypopnea = counted(Sleeper().event(300, 60, flow=0, points=14).detect(**CLASSIC))
    assert (apnea.label, hypopnea.label) == (Label.APNEA, Label.HYPOPNEA)
    assert hypopnea.onset_s < apnea.end_s


def test_spo2_alone_is_enough_and_its_flicker_is_one_event():
    def flicker(role, samples, time_s):
        samples[300:330] = [92, 92, 93] * 10

    found = Sleeper().detect((Role.SPO2,), edit=flicker, **CLASSIC)
    assert [event.span for event in counted(found)] == [(300, 329)]
    assert found.breathing_measured == ((0, 600),)


def test_a_slipped_cannula_is_no_apnea_while_the_thermistor_shows_breaths():
    sleeper = Sleeper().scale(300, 20, 0, Role.FLOW)
    assert sleeper.labels((Role.FLOW, Role.THERMISTOR), **CLASSIC) == []
