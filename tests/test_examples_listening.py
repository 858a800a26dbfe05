import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from somnophone.testing import UPDATE_VARIABLE
from tests.nights import write_night

EXAMPLES = Path(__file__).parents[1] / "examples"


def shell(command, folder, **variables):
    """As GitHub Actions runs a step."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, UPDATE_VARIABLE: ""} | variables
    return subprocess.run(
        ["bash", "-e", "-c", command], cwd=folder, env=environment, capture_output=True, text=True
    )


def test_the_pytest_example_writes_its_baseline_and_then_holds_to_it(tmp_path):
    shutil.copy(EXAMPLES / "test_listening.py", tmp_path)
    first = shell("python -m pytest -q -k as_it_did", tmp_path, **{UPDATE_VARIABLE: "1"})
    assert (tmp_path / "baselines" / "night.fingerprint").is_file(), first.stdout
    assert "2 passed" in shell("python -m pytest -q", tmp_path).stdout


def test_the_steps_of_the_workflow_pass_and_then_catch_a_change(tmp_path):
    workflow = (EXAMPLES / "ci-workflow.yml").read_text(encoding="utf-8")
    _install, render, verify, compare = re.findall(r"run: (.+)", workflow)
    (renew,) = re.findall(r"# +(somnophone .+)", workflow)
    write_night(tmp_path / "nights" / "first night.edf", duration_s=600)
    for step in (render, renew, verify, compare):
        done = shell(step, tmp_path)
        assert done.returncode == 0, done.stdout + done.stderr

    os.truncate(tmp_path / "out" / "first night.wav", 1_000_000)
    assert shell(compare, tmp_path).returncode == 1
    assert "<failure" in (tmp_path / "report" / "junit.xml").read_text(encoding="utf-8")
    assert list((tmp_path / "report").glob("*.wav"))
