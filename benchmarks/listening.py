"""Time and memory of verify, compare and fingerprint; with DATA, what they find on real nights.

python benchmarks/listening.py [DATA] [--true-time]

DATA holds breathing/AP01.edf and AP05.edf, with breathing/reference/NAME.events.csv and
NAME.stages.csv. --true-time adds the whole nights at speed 1, which needs 6 GB of free space in the
temporary folder and some minutes a night.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import processes

import somnophone
from somnophone.terms import COUNTED_EVENTS, Stage

NIGHTS = ("AP01", "AP05")
LATE_S = 0.1
# Events changed in one render lie this many apart, so that each makes a difference of its own.
SPACING = 8


def speed(folder: Path) -> None:
    processes.simulated_study(folder)
    for out, audio_format in (("old", "wav"), ("new", "wav"), ("flac", "flac")):
        processes.somnophone(
            "render", folder / "study.edf", "-o", folder / out, "--format", audio_format
        )
    old, new, stored = folder / "old/study.wav", folder / "new/study.wav", folder / "s.fingerprint"
    jobs = {
        "verify": ("verify", new),
        "verify, FLAC": ("verify", folder / "flac/study.flac"),
        "fingerprint": ("fingerprint", old, "-o", stored),
        "compare with audio": ("compare", old, new),
        "compare with a fingerprint": ("compare", stored, new),
    }
    print(f"{'8 minutes of audio':30}{'s':>7}{'MB':>7}")
    for job, arguments in jobs.items():
        cost = processes.somnophone(*arguments, repeats=3)
        print(f"{job:30}{cost.seconds:7.2f}{cost.peak_mb:7.0f}", flush=True)
    print(f"The fingerprint has {stored.stat().st_size / 1e3:.0f} kB.\n")


def played(findings: "somnophone.Findings", folder: Path, speed: float = 60) -> Path:
    return somnophone.render(findings, folder, somnophone.Settings(speed=speed)).audio


def recovery(name: str, findings: "somnophone.Findings", folder: Path, speed: float) -> None:
    audio = played(findings, folder, speed)
    result = somnophone.verify(audio)
    audio.unlink()
    cues = [result.cues["apnea"], result.cues["hypopnea"]]
    counts = (
        sum(cue.expected for cue in cues),
        sum(cue.heard for cue in cues),
        sum(len(cue.false) for cue in cues),
    )
    figures = "".join(f"{figure:7}" for figure in (speed, *counts))
    print(f"{name:30}{figures}  {'; '.join(result.failures) or 'passed'}", flush=True)


def sensitivity(findings: "somnophone.Findings", folder: Path) -> None:
    """Take out, then delay, every breathing event in its turn."""
    good = played(findings, folder / "good")
    stored = somnophone.fingerprint(good)
    events = [event for event in findings.events if event.label in COUNTED_EVENTS]
    for fault in ("missing", "100 ms late"):
        by_verify = by_compare = 0
        for first in range(SPACING):
            changed = events[first::SPACING]
            late = [replace(event, onset_s=event.onset_s + 60 * LATE_S) for event in changed]
            kept = [event for event in findings.events if event not in changed]
            heard = sorted(kept if fault == "missing" else kept + late, key=lambda e: e.onset_s)
            audio = played(replace(findings, events=tuple(heard)), folder / "faulty")
            cues = somnophone.verify(audio, findings=good.with_suffix(".json")).cues.values()
            missed_s = [moment.start_s for cue in cues for moment in cue.missed]
            differences = somnophone.compare(stored, audio).differences
            for event in changed:
                start_s, end_s = event.onset_s / 60, event.end_s / 60
                by_verify += any(abs(time_s - start_s) < 0.002 for time_s in missed_s)
                by_compare += any(d.start_s < end_s and d.end_s > start_s for d in differences)
        print(
            f"{findings.name}, an event {fault}: of {len(events)}, verify names {by_verify}"
            f" and compare with a fingerprint {by_compare}",
            flush=True,
        )


def real_nights(data: Path, folder: Path, *, true_time: bool) -> None:
    print(f"{'Breathing events':30}{'speed':>7}{'events':>7}{'heard':>7}{'false':>7}")
    for name in NIGHTS:
        recording = data / "breathing" / f"{name}.edf"
        scoring = sorted(recording.parent.glob(f"reference/{name}.*.csv"))
        scored = somnophone.analyze(recording, somnophone.Settings(scoring=scoring))
        detected = somnophone.analyze(recording)
        classic = somnophone.analyze(recording, somnophone.Settings(rules="classic"))
        for speed in (60, 1) if true_time else (60,):
            recovery(f"{name}, reference scoring", scored, folder, speed)
            recovery(f"{name}, detected", detected, folder, speed)
        recovery(f"{name}, classic rule", classic, folder, 60)
        for stage in (Stage.W, Stage.R, Stage.N3):
            stages = replace(scored.stages, stages=(stage,) * len(scored.stages.stages))
            recovery(f"{name}, reference, all {stage}", replace(scored, stages=stages), folder, 60)
    sensitivity(scored, folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path)
    parser.add_argument("--true-time", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        speed(Path(folder))
        if options.data:
            real_nights(options.data, Path(folder), true_time=options.true_time)


if __name__ == "__main__":
    main()
