"""What the pipeline decides between detectors and scorings."""

from dataclasses import replace

import numpy as np
import pytest

from somnophone import Settings, SomnophoneError, analyze
from somnophone.findings.matching import match_events
from somnophone.night import Channel
from somnophone.pipeline.analysis import analyze_night
from somnophone.spans import intersect, total_s
from somnophone.terms import COUNTED_EVENTS, Label, Role, Stage
from tests.nights import BREATHING, night_with, simulation, write_night, write_text


def findings_of(night, **chosen):
    return analyze_night(night, "night", Settings(**chosen)).findings


def of_kind(events, labels):
    return [event for event in events if event.label in labels]


def gaps(events):
    return [event.span for event in of_kind(events, {Label.NO_SIGNAL})]


def scored(tmp_path, rows, roles=BREATHING):
    scoring = write_text(tmp_path / "scoring.csv", "onset,duration,label\n" + rows)
    return analyze(write_night(tmp_path / "night.edf", roles), Settings(scoring=scoring))


def test_the_simulated_events_are_found_and_the_detached_sensors_are_no_signal():
    truth, found = simulation().events, findings_of(night_with()).events
    matching = match_events(of_kind(found, COUNTED_EVENTS), of_kind(truth, COUNTED_EVENTS))
    assert not matching.missed
    assert not matching.extra
    assert total_s(intersect(gaps(found), gaps(truth))) > 0.9 * total_s(gaps(truth))
    assert total_s(gaps(found)) < 1.3 * total_s(gaps(truth))


def test_a_working_eeg_does_not_hide_that_breathing_is_unmeasured():
    found = findings_of(night_with((*BREATHING, Role.EEG)))
    assert total_s(intersect(gaps(found.events), found.valid[Role.EEG])) > 100


def test_a_trusted_hypnogram_turns_the_rei_into_an_ahi():
    night = night_with((*BREATHING, Role.EEG), 7_200)
    staged, unstaged = findings_of(night), findings_of(night, stager="none")
    assert (staged.summary.index.name, unstaged.summary.index.name) == ("AHI", "REI")
    assert staged.summary.index.denominator_hours < unstaged.summary.index.denominator_hours
    assert (staged.stages.source, unstaged.stages) == ("eeg", None)


@pytest.mark.parametrize("role", [Role.EEG, Role.SOUND, Role.MATTRESS])
def test_a_night_without_breathing_sensors_has_no_index(role):
    found = findings_of(night_with([role]))
    assert found.summary.index.value is None
    assert total_s(found.valid[role]) > 900


def test_pauses_come_from_the_microphone_only_where_nothing_better_measures_breathing():
    alone, beside = (findings_of(night_with([*other, Role.SOUND])) for other in ((), BREATHING))
    assert alone.summary.breathing_pauses == len(of_kind(alone.events, {Label.BREATHING_PAUSE})) > 0
    assert not of_kind(beside.events, {Label.BREATHING_PAUSE})
    assert of_kind(beside.events, {Label.SNORE})


def test_a_night_of_dead_sensors_is_all_no_signal_and_says_so():
    found = findings_of(
        replace(night_with(), channels={Role.FLOW: Channel.of(np.zeros(18_000), 10)})
    )
    assert [(event.label, event.span) for event in found.events] == [(Label.NO_SIGNAL, (0, 1_800))]
    assert found.summary.index.value is None
    assert any("100%" in warning for warning in found.warnings)


def test_a_scoring_replaces_only_the_tracks_that_it_holds(tmp_path):
    found = scored(tmp_path, "100,20,central_apnea\n")
    assert [event.span for event in of_kind(found.events, COUNTED_EVENTS)] == [(100, 120)]
    assert found.summary.index.rule == "scoring"
    assert of_kind(found.events, {Label.DESATURATION})
    assert len(found.detector_events) > 3


def test_given_stages_alone_events_are_detected_with_them(tmp_path):
    found = scored(tmp_path, "0,900,W\n900,900,N2\n")
    events = of_kind(found.events, COUNTED_EVENTS)
    assert {event.stage for event in events} == {Stage.N2}
    assert (found.summary.index.name, found.summary.index.rule) == ("AHI", "aasm")


def test_a_scored_event_is_played_even_where_the_sensors_look_dead(tmp_path):
    ((off_s, _),) = gaps(simulation().events)
    found = scored(tmp_path, f"{off_s + 60},20,apnea\n")
    assert not intersect(gaps(found.events), [(off_s + 60, off_s + 80)])


def test_scored_events_play_over_an_eeg_only_night(tmp_path):
    found = scored(tmp_path, "100,20,apnea\n300,100,no_signal\n", [Role.EEG])
    assert found.breathing_measured == ((0, 300), (400, 1_800))
    assert gaps(found.events) == [(300, 400)]


def test_auto_without_a_scoring_says_so(tmp_path):
    found = analyze(write_night(tmp_path / "night.edf"), Settings(scoring="auto"))
    assert any("found no scoring" in warning for warning in found.warnings)


def test_a_stager_without_its_sensor_is_refused():
    with pytest.raises(SomnophoneError, match="--stager eeg needs an EEG channel"):
        findings_of(night_with(), stager="eeg")
