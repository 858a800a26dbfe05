"""Time and peak memory of reading 8 h at 500 Hz, 14.4 million rows, in each layout.

    python benchmarks/tables.py [--hours 8] [LAYOUT...]

Each table is written to a temporary folder and read to its last sample by a process of its own.
The exit status is 1 if a layout takes over 20 s or 1 GB.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

RATE_HZ = 500
LIMIT_S, LIMIT_MB = 20, 1000
LAYOUTS = ("shorter", "ragged", "sparse", "repeated", "seconds", "clock", "semicolons")
START = datetime(2024, 3, 14, 22, 30)


def write_table(path: Path, layout: str, seconds: int) -> None:
    generator = np.random.default_rng(0)
    breath = np.sin(np.arange(4 * RATE_HZ) / (4 * RATE_HZ) * 2 * np.pi)
    pressure = [f"{value:.5f}" for value in breath + generator.normal(0, 0.02, len(breath))]
    oximetry = [f",{96 - second % 7},{60 + second % 11}" for second in range(seconds)]
    fractions = [f".{row * 1000 // RATE_HZ:03}," for row in range(RATE_HZ)]
    timed = layout in ("seconds", "clock", "semicolons")
    with path.open("w") as file:
        text = ("Time," if timed else "") + "Nasal pressure,SpO2,Pulse\n"
        for second in range(seconds):
            first = second * RATE_HZ
            rows = pressure[first % len(pressure) :][:RATE_HZ]
            if layout in ("shorter", "ragged"):
                slow = oximetry[first : first + RATE_HZ]
                slow += [",," if layout == "shorter" else ""] * (RATE_HZ - len(slow))
            else:
                slow = [oximetry[second]]
                slow += [",," if layout == "sparse" else slow[0]] * (RATE_HZ - 1)
            if timed:
                stamp = START + timedelta(seconds=second) if layout == "clock" else second
                rows = map(f"{stamp}".__add__, map(str.__add__, fractions, rows))
            text += "\n".join(map(str.__add__, rows, slow)) + "\n"
            file.write(text.replace(",", ";").replace(".", ",") if layout == "semicolons" else text)
            text = ""


def measure(path: Path) -> None:
    from somnophone.read.tables import read_table
    from somnophone.settings import Settings

    source = read_table(path, Settings())
    signals = [np.concatenate(list(channel.blocks())) for channel in source.channels]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    result = {
        "samples": [int(np.isfinite(signal).sum()) for signal in signals],
        "cpu_s": time.process_time(),
        "peak_mb": peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6,
    }
    print(json.dumps(result))


def run(layout: str, seconds: int) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "night.csv")
        write_table(path, layout, seconds)
        size_mb, began = path.stat().st_size / 1e6, time.perf_counter()
        command = [sys.executable, __file__, "--read", str(path)]
        result = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        wall_s = time.perf_counter() - began
    right = result["samples"] == [seconds * RATE_HZ, seconds, seconds]
    print(
        f"{layout:<12}{size_mb:>8.0f}{wall_s:>8.1f}{result['cpu_s']:>8.1f}"
        f"{result['peak_mb']:>9.0f}{'' if right else '  misread'}",
        flush=True,
    )
    return right and wall_s < LIMIT_S and result["peak_mb"] < LIMIT_MB


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("layouts", nargs="*", help=f"any of {', '.join(LAYOUTS)}; default all")
    parser.add_argument("--hours", type=float, default=8)
    parser.add_argument("--read", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.read:
        measure(options.read)
        return 0
    if unknown := set(options.layouts) - set(LAYOUTS):
        parser.error(f"unknown layout {', '.join(unknown)}")
    print(f"{'layout':<12}{'file MB':>8}{'wall s':>8}{'CPU s':>8}{'peak MB':>9}")
    passed = [run(layout, round(options.hours * 3600)) for layout in options.layouts or LAYOUTS]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
