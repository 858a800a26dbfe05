import json
import os
import shutil
import tracemalloc
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from somnophone.check.comparison import compare, fingerprint
from somnophone.terms import Label
from tests.check.renders import altered, event, night, perform

RATE = 44_100


def noise(path, seconds, *, rate_hz=RATE, change=lambda x: x):
    samples = np.random.default_rng(0).normal(0, 0.05, (round(seconds * rate_hz), 2))
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, change(samples), rate_hz)
    return path


def louder(start_s, end_s, gain_db, channels=slice(None)):
    def change(samples):
        samples[round(start_s * RATE) : round(end_s * RATE), channels] *= 10 ** (gain_db / 20)
        return samples

    return change


@pytest.mark.usefixtures("quick_loops")
@pytest.mark.parametrize(
    ("label", "added", "removed"),
    [(Label.HYPOPNEA, "duller", "brighter"), (Label.APNEA, "repeats", "no longer repeats")],
)
def test_an_event_is_put_into_words_and_placed_in_the_night(label, added, removed, tmp_path):
    old = perform(tmp_path / "old.wav", night(900), part=(600, 840))
    new = perform(tmp_path / "new.wav", night(900, [event(690, 40, label)]), part=(600, 840))
    (difference,) = compare(old, new).differences
    assert difference.words == (added,)
    assert (difference.start_s, difference.end_s) == pytest.approx((1.5, 2.17), abs=0.1)
    assert difference.night_s == pytest.approx(690, abs=6)
    assert difference.events == (label,)
    assert compare(new, old).differences[0].words == (removed,)


@settings(max_examples=12)
@given(start_s=st.floats(0, 6.5), side=st.sampled_from(["left", "right"]))
def test_a_brief_change_on_one_side_is_found_wherever_it_lies(start_s, side, tmp_path):
    change = louder(start_s, start_s + 0.1, 3, channels=int(side == "right"))
    new = noise(tmp_path / "new.wav", 6.6, change=change)
    (difference,) = compare(noise(tmp_path / "old.wav", 6.6), new).differences
    assert (difference.words, difference.channel) == ((f"{side} side louder",), side)
    assert difference.start_s == pytest.approx(start_s, abs=0.08)
    assert difference.night_s is None


def test_tolerance_is_in_decibels(tmp_path):
    old = noise(tmp_path / "old.wav", 1)
    new = noise(tmp_path / "new.wav", 1, change=louder(0, 1, 1.5))
    assert compare(old, new, tolerance_db=1.6)
    assert compare(old, new, tolerance_db=1.4).differences[0].change_db == pytest.approx(1.5, 0.1)


@pytest.mark.parametrize(
    ("name", "options"),
    [("a.flac", {}), ("a.wav", {"format": "RF64"}), ("a.wav", {"subtype": "FLOAT"})],
)
def test_the_container_does_not_matter(name, options, clean, tmp_path):
    soundfile.write(tmp_path / name, soundfile.read(clean)[0], RATE, **options)
    assert compare(clean, tmp_path / name).passed


def test_what_cannot_be_heard_passes_and_what_is_no_number_fails(clean, tmp_path):
    assert compare(clean, altered(clean, tmp_path / "inverted.wav", np.negative)).passed
    samples = soundfile.read(clean)[0]
    samples[RATE] = np.nan
    soundfile.write(tmp_path / "nan.wav", samples, RATE, subtype="FLOAT")
    assert compare(clean, tmp_path / "nan.wav").differences[0].start_s == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("name", ["cut.wav", "cut.flac"])
@pytest.mark.parametrize("share", [0.01, 0.6])
def test_a_file_that_was_cut_off_differs_only_by_that(name, share, tmp_path):
    old, new = noise(tmp_path / "old.wav", 8), noise(tmp_path / name, 8)
    os.truncate(new, round(share * new.stat().st_size))
    (difference,) = compare(old, new).differences
    assert (difference.words, difference.end_s) == (("cut off",), 8)
    assert difference.start_s == pytest.approx(8 * share, abs=0.2)
    assert compare(new, old).differences[0].words == ("goes on longer",)


@pytest.mark.parametrize("rate_hz", [8_000, 11_025, 48_000])
def test_other_rates_compare_among_themselves_only(rate_hz, tmp_path):
    old = noise(tmp_path / "old.wav", 4, rate_hz=rate_hz, change=lambda x: x[:, 0])
    assert compare(fingerprint(old), old).passed
    assert "44100 Hz" in str(compare(old, noise(tmp_path / "new.wav", 4)))


def test_memory_does_not_grow_with_the_length(tmp_path):
    def peak_bytes(seconds):
        old = noise(tmp_path / "old.wav", seconds, rate_hz=8_000)
        new = noise(tmp_path / "new.wav", seconds, rate_hz=8_000, change=lambda x: 2 * x)
        tracemalloc.start()
        try:
            assert not compare(old, new)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    # Holding only one of the longer files would take 14 MB more.
    assert peak_bytes(240) < peak_bytes(20) + 10e6


def test_damaged_findings_cost_only_the_names_of_events(clean, tmp_path):
    new = altered(clean, tmp_path / "new.wav", louder(1, 2, 6))
    new.with_suffix(".json").write_text("{")
    comparison = compare(fingerprint(clean, tmp_path / "old.fingerprint"), new)
    assert comparison.differences[0].night_s == pytest.approx(60, abs=4)
    assert "new.json was left aside" in comparison.warnings[0]


@pytest.fixture
def folders(tmp_path):
    old, new = tmp_path / "old", tmp_path / "new"
    for name in ("same", "deep/er.v2", "changed <&>", "gone", "broken"):
        fingerprint(noise(tmp_path / "a.wav", 1), old / f"{name}.fingerprint")
    for name in ("same.flac", "deep/er.v2.WAV", "added.wav", "._same.wav"):
        noise(new / name, 1)
    noise(new / "changed <&>.wav", 1, change=louder(0.2, 0.6, 6))
    (new / "broken.wav").write_text("no audio")
    return old, new


def test_folders_are_paired_by_name_and_nothing_is_passed_over(cli, folders, tmp_path):
    run = cli("compare", *folders, "--json", "--junit", tmp_path / "ci" / "junit.xml")
    pairs = {pair["name"]: pair for pair in json.loads(run.out)["pairs"]}
    assert run.status == 1
    assert [name for name, pair in pairs.items() if pair["passed"]] == ["deep/er.v2", "same"]
    assert pairs["gone"]["problem"] == "missing from NEW"
    assert pairs["added"]["problem"] == "missing from OLD"
    assert "not audio" in pairs["broken"]["problem"]

    suite = ElementTree.parse(tmp_path / "ci" / "junit.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("6", "4")
    assert "louder" in suite.find("testcase[@name='changed <&>']/failure").text


def test_a_report_within_a_folder_is_not_compared_next_time(cli, folders):
    before = cli("compare", *folders, "--report", folders[1] / "report")
    assert cli("compare", *folders).out == before.out


@pytest.mark.skipif(os.uname().sysname != "Linux", reason="other systems refuse such names")
def test_a_name_that_is_not_text(cli, folders, tmp_path):
    name = os.fsdecode(b"caf\xe9\x1b")
    shutil.copy(folders[1] / "changed <&>.wav", folders[1] / f"{name}.wav")
    shutil.copy(folders[0] / "same.fingerprint", folders[0] / f"{name}.fingerprint")
    run = cli("compare", *folders, "--junit", tmp_path / "j.xml", "--report", tmp_path / "page")
    assert "caf??: 1 difference" in run.out
    assert ElementTree.parse(tmp_path / "j.xml").find(".//testcase[@name='caf??']") is not None
    assert len(json.loads(cli("compare", *folders, "--json").out)["pairs"]) == 7


def test_command_exit_status(cli, folders, tmp_path):
    old, new = folders
    same = cli("compare", old / "same.fingerprint", new / "same.flac")
    assert (same.status, same.out) == (0, "same: sounds the same\n")
    (tmp_path / "empty").mkdir()
    soundfile.write(tmp_path / "surround.wav", np.zeros((10, 6)), RATE)
    refusals = {
        "no such file": [old, tmp_path / "absent"],
        "two files or two folders": [old, new / "same.flac"],
        "neither folder": [tmp_path / "empty"] * 2,
        "not audio": [new / "same.flac", new / "broken.wav"],
        "6 channels": [new / "same.flac", tmp_path / "surround.wav"],
        "out of range": [old, new, "--tolerance", "nan"],
        "one of the inputs": [old, new, "--junit", new / "same.flac"],
    }
    for message, arguments in refusals.items():
        run = cli("compare", *arguments)
        assert (run.status, message in run.err) == (2, True), message
