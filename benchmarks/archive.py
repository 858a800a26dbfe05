"""Throughput, memory and planning time of `somnophone batch`.

python benchmarks/archive.py [--nights 100] [--planned 10000]

Every night is the same simulated 8 h study. It needs 100 MB of free space a night.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
from processes import simulated_study, somnophone

from somnophone import Settings
from somnophone.batch.job import Outcome
from somnophone.batch.run import jobs_to_do, open_archive, run_jobs

_OUTPUT_ENDINGS = ("wav", "json", "events.csv", "stages.csv", "labels.txt", "mid", "html")


def link_nights(folder: Path, archive: Path, count: int, endings: tuple[str, ...]) -> None:
    archive.mkdir()
    for number in range(count):
        for ending in endings:
            os.link(folder / f"study.{ending}", archive / f"night{number:05}.{ending}")


def throughput(archive: Path, out: Path, nights: int, jobs: int) -> float:
    command = [sys.executable, "-m", "somnophone", "batch", archive, "-o", out, f"--jobs={jobs}"]
    started_s, memory_mb = time.perf_counter(), []
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
        while run.poll() is None:
            with suppress(psutil.Error):
                memory_mb.append(sum(p.memory_info().rss for p in (run, *run.children())) / 2**20)
            time.sleep(0.2)
    if run.returncode:
        sys.exit("the batch failed")
    per_hour = nights * 3600 / (time.perf_counter() - started_s)
    quarter = len(memory_mb) // 4
    disk_mb = sum(path.stat().st_size for path in out.rglob("*")) / nights / 1e6
    print(
        f"--jobs {jobs}: {per_hour:,.0f} nights an hour, {disk_mb:.0f} MB a night; memory of all"
        f" processes peaks at {max(memory_mb[:quarter]):.0f} MB in the first quarter"
        f" and {max(memory_mb[-quarter:]):.0f} MB in the last",
        flush=True,
    )
    shutil.rmtree(out)
    return per_hour


def mark_as_done(archive: Path, out: Path) -> None:
    """Real receipts for empty outputs: rendering them all would take hours and a terabyte."""

    def pretend(jobs):
        for job in jobs:
            names = [f"{job.key}.{ending}" for ending in _OUTPUT_ENDINGS]
            for name in names:
                (out / name).touch()
            yield job, Outcome(sizes=dict.fromkeys(names, 0))

    settings = Settings(scoring="auto")
    opened = open_archive(archive, out, settings, per_folder=False, manifest=None)
    list(run_jobs(opened, jobs_to_do(opened, opened.plan.nights, settings, force=True), pretend))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", type=int, default=100)
    parser.add_argument("--planned", type=int, default=10_000)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, out = Path(name), Path(name, "out")
        simulated_study(folder)
        if options.nights:
            link_nights(folder, folder / "few", options.nights, ("edf",))
            one, two = (throughput(folder / "few", out, options.nights, jobs) for jobs in (1, 2))
            print(f"two jobs do {two / one:.2f} times as many")
        many = folder / "many"
        link_nights(folder, many, options.planned, ("edf", "truth.events.csv", "truth.stages.csv"))
        batch = ("batch", many, "-o", out, "--scoring", "auto")
        planning_s = somnophone(*batch, "--dry-run").seconds
        print(f"planning {options.planned:,} nights with two scorings each: {planning_s:.1f} s")
        mark_as_done(many, out)
        skipping = somnophone(*batch)
        print(
            f"skipping them, with the summary: {skipping.seconds:.1f} s ({skipping.output.strip()})"
        )


if __name__ == "__main__":
    main()
