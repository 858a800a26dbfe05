"""Time and memory of staging 8 h of simulated EEG at 256 Hz, beside YASA where it is installed.

python benchmarks/staging.py
"""

import time
import tracemalloc
from importlib.util import find_spec

from scipy.signal import resample_poly

from somnophone.detect.eeg import analyze_eeg
from somnophone.night import Channel, Night
from somnophone.simulate import simulate_night
from somnophone.terms import Role, Stager

DURATION_S = 8 * 3600
RATE_HZ = 256


def stage(night, stager):
    """Seconds of the clock and of the processor."""
    clock, processor = time.perf_counter(), time.process_time()
    analyze_eeg(night, stager=stager, model_path=None, features=False)
    return time.perf_counter() - clock, time.process_time() - processor


def main():
    simulated = simulate_night(duration_s=DURATION_S, seed=0).night.channels
    channels = {
        role: Channel.of(resample_poly(channel.samples, RATE_HZ, round(channel.rate_hz)), RATE_HZ)
        for role, channel in simulated.items()
        if role in (Role.EEG, Role.EOG)
    }
    cases = [(Stager.EEG, [Role.EEG]), (Stager.EEG, list(channels)), (Stager.FORMULAS, [Role.EEG])]
    cases += [(Stager.YASA, [Role.EEG])] if find_spec("yasa") else []
    print("The first run includes loading the stager; the others are the best of three more.")
    print(f"{'stager':10}{'channels':10}{'first s':>9}{'clock s':>9}{'CPU s':>9}{'peak MB':>9}")
    for stager, roles in cases:
        night = Night(duration_s=DURATION_S, channels={role: channels[role] for role in roles})
        first_s, _ = stage(night, stager)
        clock_s, processor_s = min(stage(night, stager) for _ in range(3))
        tracemalloc.start()
        stage(night, stager)
        peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        figures = f"{first_s:9.2f}{clock_s:9.2f}{processor_s:9.2f}{peak_mb:9.0f}"
        print(f"{stager:10}{'+'.join(roles):10}{figures}")


if __name__ == "__main__":
    main()
