"""Whole commands, from start to exit, beside soundfile, pedalboard, STRAUSS and psgscoring.

python benchmarks/whole_job.py [DATA]

With DATA, the true-time night is its breathing/AP05.edf. Peers run where they are installed.
It needs 6 GB of free space in the temporary folder.
"""

import argparse
import json
import shutil
import tempfile
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from processes import Cost, measure, median, simulated_study, somnophone

RATE_HZ = 44_100
PEER_AUDIO_S = 300


def yardstick(name: str, *arguments: object) -> Cost:
    cost = measure(Path(__file__).with_name("yardsticks.py"), name, *arguments)
    return replace(cost, seconds=float(cost.output.split()[-1]))


def show(job: str, cost: Cost, note: str = "") -> None:
    print(f"{job:50}{cost.seconds:9.2f}{cost.peak_mb:9.0f}  {note}", flush=True)


def render(recording: Path, folder: Path, *options: object, repeats: int = 1) -> Cost:
    cost = somnophone("render", recording, "-o", folder / "out", *options, repeats=repeats)
    shutil.rmtree(folder / "out")
    return cost


def default_jobs(folder: Path, data: Path | None) -> None:
    show("--help", somnophone("--help", repeats=9))
    show("render --help", somnophone("render", "--help", repeats=9))
    usual = render(folder / "study.edf", folder, repeats=5)
    show("default job, simulated 8 h study", usual)
    longer = render(folder / "study.edf", folder, "--speed", 6)
    show("  ten times the audio (6x)", longer, f"{longer.seconds / usual.seconds:.1f} x as long")
    yardstick("tiling", folder / "study.edf", folder / "long.edf", 10)
    longer = render(folder / "long.edf", folder)
    show("  ten times the night (80 h)", longer, f"{longer.seconds / usual.seconds:.1f} x as long")
    if data:
        yardstick("tiling", data / "breathing/apsg.edf", folder / "long.edf", 32)
        show("default job, apsg repeated to 8 h", render(folder / "long.edf", folder, repeats=5))
        ours = render(data / "breathing/AP05.edf", folder, repeats=5)
        show("default job, AP05", ours)
        if find_spec("psgscoring"):
            peer = yardstick("psgscoring_scoring", data / "breathing/AP05.edf")
            show(
                "  psgscoring, scoring alone", peer, f"ours is {ours.seconds / peer.seconds:.2f} x"
            )


def true_time(recording: Path, folder: Path) -> None:
    renders, floors = [], []
    # By turns, since the disk's pace changes from minute to minute.
    for _ in range(3):
        renders.append(render(recording, folder, "--speed", 1, "--json"))
        output = renders[-1].output
        audio_s = json.loads(output[output.index("{") :])["duration"]
        floors.append(yardstick("soundfile_writing", folder / "x.wav", round(audio_s * RATE_HZ)))
        (folder / "x.wav").unlink()
    ours, floor = median(renders), median(floors)

    def beside_floor(job: str, cost: Cost) -> None:
        pace = f"{audio_s / cost.seconds:,.0f} x real time"
        show(job, cost, f"{cost.seconds / floor.seconds:.1f} x soundfile, {pace}")

    beside_floor(f"true time, {recording.stem}, {audio_s / 3600:.1f} h", ours)
    beside_floor("  soundfile writing as many int16 frames", floor)
    peers = {"pedalboard_chain": "pedalboard", "strauss_render": "strauss"}
    for name, package in peers.items():
        if find_spec(package):
            cost = yardstick(name, PEER_AUDIO_S)
            scaled = replace(cost, seconds=cost.seconds * audio_s / PEER_AUDIO_S)
            beside_floor(f"  {package}, time scaled up from {PEER_AUDIO_S} s", scaled)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", metavar="DATA", nargs="?", type=Path)
    data = parser.parse_args().data
    print(f"{'':50}{'seconds':>9}{'peak MB':>9}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        simulated_study(folder)
        default_jobs(folder, data)
        if data:
            true_time(data / "breathing/AP05.edf", folder)
        true_time(folder / "study.edf", folder)


if __name__ == "__main__":
    main()
