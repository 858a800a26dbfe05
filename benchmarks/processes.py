"""What the benchmarks of whole processes share."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mb: float
    output: str


def measure(*arguments: object) -> Cost:
    """Wall time and peak memory of `python ARGUMENTS` in a process of its own."""
    started_s = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        output = process.stdout.read().decode()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed:\n{output}")
    return Cost(time.perf_counter() - started_s, usage.ru_maxrss / 1024, output)


def median(costs: list[Cost]) -> Cost:
    """The run with the median time."""
    return sorted(costs, key=lambda cost: cost.seconds)[len(costs) // 2]


def somnophone(*arguments: object, repeats: int = 1) -> Cost:
    return median([measure("-m", "somnophone", *arguments) for _ in range(repeats)])


def simulated_study(folder: object) -> None:
    """Write FOLDER/study.edf, in a child so that this process stays small for later children."""
    code = "import sys, somnophone; somnophone.write_simulated_night(sys.argv[1], name='study')"
    measure("-c", code, folder)
