"""CPU time of the breathing analysis of a simulated night: python benchmarks/breathing.py

The signals are in memory beforehand, so reading is not part of it.
"""

import argparse
import time
from dataclasses import replace

from somnophone.detect.breathing import detect_breathing, summarize_breathing
from somnophone.night import Night
from somnophone.simulate import simulate_night
from somnophone.terms import RESPIRATION_ROLES, Role, Rules

RUNS = 3
SENSORS = {
    "every sensor and EEG": (*RESPIRATION_ROLES, Role.SPO2, Role.PULSE, Role.EEG),
    "flow, belt, SpO2": (Role.FLOW, Role.THORAX, Role.SPO2),
    "SpO2": (Role.SPO2,),
}


def cpu_seconds(night: Night, rules: Rules) -> float:
    started = time.process_time()
    found = detect_breathing(night, rules=rules, stages=None)
    summarize_breathing(
        found.events,
        rule=rules,
        measured=found.breathing_measured,
        curves=found.curves,
        stages=None,
    )
    return time.process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8.0)
    whole = simulate_night(duration_s=parser.parse_args().hours * 3600, seed=1).night
    print(f"{'Sensors':<22}{'Million samples':>16}{'aasm':>9}{'classic':>9}  (best of {RUNS})")
    for name, roles in SENSORS.items():
        night = replace(whole, channels={role: whole.channels[role] for role in roles})
        samples = sum(len(channel.samples) for channel in night.channels.values())
        aasm_s, classic_s = (
            min(cpu_seconds(night, rules) for _ in range(RUNS))
            for rules in (Rules.AASM, Rules.CLASSIC)
        )
        print(f"{name:<22}{samples / 1e6:>16.1f}{aasm_s:>7.2f} s{classic_s:>7.2f} s")


if __name__ == "__main__":
    main()
