"""Time and memory for a night of simulated 16 kHz bedside sound, snoring half of the time.

python benchmarks/sound.py [--hours 8]
"""

import argparse
import resource
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
import soundfile

from somnophone.detect.sound import analyze_sound
from somnophone.read.recording import read_night
from somnophone.settings import Settings
from somnophone.simulate.bedside import bedside_sound
from somnophone.terms import Label

RATE_HZ = 16_000
TAKE_S = 600
TARGET_S, TARGET_MB = 30, 400


def write_night(path: Path, takes: int) -> None:
    """The same ten minutes over and over, with one pause in each."""
    rng = np.random.default_rng(0)
    durations_s = rng.normal(4, 0.2, TAKE_S // 4 - 2)
    onsets_s = np.cumsum(durations_s) - durations_s
    blocks = bedside_sound(
        breath_onsets_s=onsets_s,
        breath_durations_s=durations_s,
        breath_depths=np.where((onsets_s > 400) & (onsets_s < 425), 0, 1),
        snoring=onsets_s > TAKE_S / 2,
        duration_s=TAKE_S,
        rate_hz=RATE_HZ,
        seed=0,
    )
    take = np.concatenate([(block * 32767).astype(np.int16) for block in blocks])
    with soundfile.SoundFile(path, "w", RATE_HZ, 1, "PCM_16") as file:
        for _ in range(takes):
            file.write(take)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=float, default=8)
    takes = max(1, round(parser.parse_args().hours * 3600 / TAKE_S))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "bedside.wav"
        write_night(path, takes)
        wall_s, cpu_s = time.perf_counter(), time.process_time()
        found = analyze_sound(
            read_night([path], Settings()),
            breath_band_hz=None,
            reference_breaths_s=np.empty(0),
            features=False,
        )
        wall_s, cpu_s = time.perf_counter() - wall_s, time.process_time() - cpu_s
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_mb /= 1e6 if sys.platform == "darwin" else 1e3
    counts = Counter(event.label for event in found.events)
    print(f"sound   {takes * TAKE_S / 3600:.1f} h of WAV at {RATE_HZ} Hz")
    print(f"time    {wall_s:.1f} s, {cpu_s:.1f} s of CPU (target for 8 h: {TARGET_S} s)")
    print(f"memory  {peak_mb:.0f} MB (target: {TARGET_MB} MB)")
    print(f"found   {counts[Label.SNORE]} snores, {counts[Label.BREATHING_PAUSE]}/{takes} pauses")


if __name__ == "__main__":
    main()
