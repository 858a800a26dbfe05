import csv
from datetime import date

import numpy as np
import pyedflib
import pytest

from somnophone.clock import Clock
from somnophone.findings import Event, Findings, Hypnogram
from somnophone.terms import Label, Stage
from somnophone.write import tables
from somnophone.write.edf import write_annotations

STAGES = Hypnogram(
    stages=(Stage.W, Stage.W, Stage.N2, Stage.R),
    source="breathing",
    onset_s=-18,
    assumed_until_s=42,
    probabilities={Stage.W: np.array([1, 0.75, np.nan, 0])},
)


def rows(path):
    return list(csv.reader(path.read_text().splitlines()))


@pytest.mark.parametrize("text", ["=1+1", "+x", "-x", "@x", " =x", "\tx"])
def test_text_is_never_a_formula_and_numbers_stay_numbers(tmp_path, text):
    tables.write_csv(tmp_path / "a.csv", "abc", [(text, -1.5, float("nan"))])
    assert rows(tmp_path / "a.csv")[1] == [f"'{text}", "-1.5", ""]


def test_events_begin_with_the_three_columns_of_a_scoring(tmp_path):
    event = Event(onset_s=604_799.125, duration_s=12.5, label=Label.HYPOPNEA, arousal=True)
    tables.write_events(tmp_path / "a.csv", [event])
    header, row = rows(tmp_path / "a.csv")
    assert (header[:3], row[:3]) == (
        ["onset", "duration", "label"],
        ["604799.125", "12.5", "hypopnea"],
    )
    assert row[header.index("arousal")] == "true"


def test_an_epoch_that_began_before_the_recording_is_cut_to_it(tmp_path):
    tables.write_stages(tmp_path / "a.csv", STAGES)
    assert rows(tmp_path / "a.csv")[:4] == [
        ["onset", "duration", "label", "p_W"],
        ["0", "12", "W", "1"],
        ["12", "30", "W", "0.75"],
        ["42", "30", "N2", ""],
    ]


def test_the_stage_report_gives_clock_times_and_marks_what_is_assumed(tmp_path):
    findings = Findings(name="a", duration_s=100, start=Clock(86_380))
    tables.write_stage_report(tmp_path / "a.txt", findings, STAGES)
    assert (tmp_path / "a.txt").read_text().splitlines()[2:4] == [
        "0:00:00 to 0:00:42  (at 23:59:40)  W     assumed, not measured",
        "0:00:42 to 0:01:12  (at 00:00:22)  N2",
    ]


def test_every_event_and_run_of_stages_is_an_edf_annotation_on_the_recordings_clock(tmp_path):
    events = tuple(
        Event(onset_s=50.0 + 40 * k, duration_s=12, label=Label.CENTRAL_APNEA) for k in range(900)
    )
    start = Clock(22 * 3600 + 0.25, date(2024, 3, 1))
    findings = Findings(name="a", duration_s=40_000, start=start, events=events, stages=STAGES)
    write_annotations(tmp_path / "ü.part", findings)
    with pyedflib.EdfReader(str(tmp_path / "ü.part")) as file:
        notes = list(zip(*file.readAnnotations(), strict=True))
        assert str(file.getStartdatetime()) == "2024-03-01 22:00:00"
    assert notes[1:4] == [
        (0.25, 42, "Sleep stage W"),
        (42.25, 30, "Sleep stage N2"),
        (50.25, 12, "Central apnea"),
    ]
    assert len(notes) == 1 + 3 + 900
