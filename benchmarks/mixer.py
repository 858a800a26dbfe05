"""Speed and memory of the mixer, beside soundfile writing as many 16-bit frames.

python benchmarks/mixer.py [--hours H] [SCORING.events.csv]

Without a scoring it plays a made-up severe night. The writing needs 635 MB of disk an hour.
"""

import argparse
import csv
import resource
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile

from somnophone.findings import Curve, CurveName, Event, Findings, Hypnogram
from somnophone.music import arrange, load_pack, mix
from somnophone.music.mixer import BLOCK_FRAMES
from somnophone.playback import AUDIO_RATE_HZ
from somnophone.terms import Label, Role, Stage
from somnophone.write.midi import write_midi


def severe_night(hours: float) -> list[Event]:
    """48 events an hour, each with a desaturation."""
    labels = (Label.HYPOPNEA, Label.OBSTRUCTIVE_APNEA)
    return [
        Event(onset_s=onset_s, duration_s=24, label=labels[n % 2])
        for n, onset_s in enumerate(np.arange(20, hours * 3600 - 75, 75).tolist())
    ]


def read_events(path: Path) -> list[Event]:
    with path.open(encoding="utf-8-sig") as file:
        return [
            Event(
                onset_s=float(r["onset"]), duration_s=float(r["duration"]), label=Label(r["label"])
            )
            for r in csv.DictReader(file)
        ]


def scored_night(events: list[Event], duration_s: float) -> Findings:
    """The events, a desaturation after each, and scored stages."""
    cycle = [Stage.W] * 20 + [Stage.N2] * 90 + [Stage.N3] * 35 + [Stage.R] * 35
    falls = [replace(e, onset_s=e.onset_s + 20, label=Label.DESATURATION) for e in events]
    stages = tuple(cycle[epoch % len(cycle)] for epoch in range(int(duration_s / 30)))
    return Findings(
        name="benchmark",
        duration_s=duration_s,
        events=tuple(sorted(events + falls, key=lambda event: event.onset_s)),
        stages=Hypnogram(stages=stages, source="scoring"),
        valid={Role.FLOW: ((0, duration_s),)},
        breathing_measured=((0, duration_s),),
    )


def with_everything_moving(night: Findings) -> Findings:
    """New stage probabilities in every epoch, a snore every 5 s and a restless mattress."""
    chance = np.random.default_rng(0)
    shares = chance.dirichlet(np.ones(4), len(night.stages.stages)).T
    probabilities = dict(zip((Stage.W, Stage.R, Stage.N3, Stage.N2), shares, strict=True))
    snores = tuple(
        Event(
            onset_s=onset_s, duration_s=1, label=Label.SNORE, band=n // 7 % 4 + 1, level_db=n % 30
        )
        for n, onset_s in enumerate(range(0, int(night.duration_s), 5))
    )
    mattress = Curve(step_s=1, values=chance.normal(0, 4, int(night.duration_s)))
    return replace(
        night,
        events=night.events + snores,
        stages=replace(night.stages, probabilities=probabilities),
        curves={CurveName.MATTRESS: mattress},
    )


def cpu_s(job: Callable[[], object]) -> float:
    before = time.process_time()
    job()
    return time.process_time() - before


def mixing_s(night: Findings, speed: float) -> float:
    """From loading the pack to the last block."""

    def job() -> None:
        frames = round(night.duration_s / speed * AUDIO_RATE_HZ)
        for _ in mix(arrange(night, speed), load_pack(None), first_frame=0, frames=frames):
            pass

    return cpu_s(job)


def writing_s(path: Path, duration_s: float) -> float:
    block = np.ones((BLOCK_FRAMES, 2), np.int16)

    def job() -> None:
        with soundfile.SoundFile(path, "w", AUDIO_RATE_HZ, 2, "PCM_16", format="RF64") as file:
            for _ in range(round(duration_s * AUDIO_RATE_HZ / BLOCK_FRAMES)):
                file.write(block)

    return cpu_s(job)


def midi_s(path: Path, night: Findings, speed: float) -> float:
    arrangement, pack = arrange(night, speed), load_pack(None)
    frames = round(night.duration_s / speed * AUDIO_RATE_HZ)
    return cpu_s(
        lambda: write_midi(path, arrangement, pack, first_frame=0, frames=frames, markers=())
    )


def report(job: str, seconds: float, floor_s: float | None = None) -> None:
    ratio = f"{seconds / floor_s:.1f}" if floor_s else ""
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{job:52}{seconds:8.2f}{ratio:>11}{peak_mb:16.0f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scoring", nargs="?", type=Path, help="an events CSV to play")
    parser.add_argument("--hours", type=float, default=6.6, help="length of the made-up night")
    options = parser.parse_args()
    events = read_events(options.scoring) if options.scoring else severe_night(options.hours)
    night = scored_night(events, max(event.end_s for event in events) + 60)
    moving = with_everything_moving(night)
    eight_hours = with_everything_moving(scored_night(severe_night(8), 8 * 3600))
    print(f"{night.duration_s / 3600:.1f} h, {len(events)} events, each with a desaturation")
    print(f"{'':52}{'CPU s':>8}{'x writing':>11}{'peak MB so far':>16}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "output")
        report("mix 8 h at 60x, every voice moving", mixing_s(eight_hours, 60))
        report("MIDI of the same", midi_s(path, eight_hours, 60))
        floor_s = writing_s(path, night.duration_s)
        report("soundfile writing the true-time night", floor_s, floor_s)
        tenth = replace(night, duration_s=night.duration_s / 10)
        report("mix its first tenth", mixing_s(tenth, 1), floor_s / 10)
        report("mix at true time, scored stages", mixing_s(night, 1), floor_s)
        report("mix at true time, every voice moving", mixing_s(moving, 1), floor_s)
        report("MIDI at true time, scored stages", midi_s(path, night, 1))


if __name__ == "__main__":
    main()
