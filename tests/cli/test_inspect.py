import json
from dataclasses import make_dataclass

from somnophone.cli.console import print_json
from tests.read.edf_files import breathing, noise, steady, write_edf


def test_inspect_gives_each_channel_its_role_and_reason(cli, tmp_path):
    waves = [noise("AIRFLOW"), breathing("NEW AIR"), steady(), steady("OX stat", 0)]
    run = cli("inspect", write_edf(tmp_path / "a.edf", *waves), "--json")
    found = json.loads(run.out)
    rows = {row["label"]: row for row in found["channels"]}
    assert (run.status, found["usable"], found["duration"]) == (0, True, 120)
    assert (rows["NEW AIR"]["role"], rows["AIRFLOW"]["role"]) == ("flow", None)
    assert "NEW AIR has the better signal" in rows["AIRFLOW"]["reason"]
    assert rows["OX stat"]["reason"] == "a status or quality flag"
    assert "eeg" in found["missing"]


def test_inspect_shows_a_night_that_cannot_be_analysed_and_the_way_out(cli, tmp_path):
    path = write_edf(tmp_path / "a.edf", breathing("[red]X9\x1b"), patient="Private Name")
    run = cli("inspect", path)
    assert run.status == 0
    assert "[red]X9?" in run.out
    assert "cannot be analysed" in run.out
    assert "--channel ROLE=LABEL" in run.out
    assert "Private" not in run.out
    assert "cannot be analysed" not in cli("inspect", path, "--channel", "flow=[red]X9").out


def test_inspect_counts_a_scoring_alone_or_inside_a_recording(cli, tmp_path):
    notes = [b"+0\x1560\x14Sleep stage N2\x14\0+5\x1512\x14Hypopnea\x14\0"]
    alone = write_edf(tmp_path / "s.edf", stamps=[0], notes=notes, each_s=0)
    inside = write_edf(tmp_path / "a.edf", breathing(seconds=60), stamps=range(60), notes=notes)
    for path in (alone, inside):
        (scoring,) = json.loads(cli("inspect", path, "--json").out)["scorings"]
        assert scoring["tracks"] == ["breathing", "stages"]
        assert (scoring["events"], scoring["stages"]) == ({"hypopnea": 1}, {"N2": 2})
    assert "Events: 1 (hypopnea 1)" in cli("inspect", alone).out


def test_inspect_refuses_a_missing_file(cli, tmp_path):
    run = cli("inspect", tmp_path / "a.edf")
    assert (run.status, run.out) == (2, "")
    assert "no such file" in run.err


def test_json_survives_file_names_that_are_not_utf_8(capsys):
    name = b"M\xfcller.edf".decode(errors="surrogateescape")
    row = make_dataclass("Row", ["names"])
    print_json({name: [row((name, "é"))]})
    assert json.loads(capsys.readouterr().out) == {"M?ller.edf": [{"names": ["M?ller.edf", "é"]}]}
