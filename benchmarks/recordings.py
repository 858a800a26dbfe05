"""Time and memory of reading a night: python benchmarks/recordings.py

Makes an 8 h study of 20 channels, an hour of 48 kHz microphone inside an EDF and 8 h of 16 kHz WAV,
then reads every channel in use, each case in a process of its own.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyedflib
import soundfile

from somnophone.read.recording import read_night
from somnophone.settings import Settings
from somnophone.terms import Role

HOUR_S = 3600
STUDY_HZ = {
    **dict.fromkeys(("F3", "F4", "C3", "C4", "O1", "O2", "M1", "M2", "E1", "E2"), 256),
    **dict.fromkeys(("Chin", "ECG", "LAT", "RAT", "Nasal Pressure"), 256),
    **dict.fromkeys(("Thermistor", "Thorax", "Abdomen"), 32),
    **dict.fromkeys(("SpO2", "Pulse"), 4),
}


def minute_of(label: str, rate_hz: int, rng: np.random.Generator) -> np.ndarray:
    """In tenths of a unit."""
    time_s = np.arange(60 * rate_hz) / rate_hz
    if label in ("SpO2", "Pulse"):
        return np.full(len(time_s), 950)
    if label in ("Nasal Pressure", "Thermistor", "Thorax", "Abdomen"):
        return 1000 * np.sin(2 * np.pi * 0.25 * time_s)
    return np.convolve(rng.normal(0, 50, len(time_s)), 0.95 ** np.arange(60), "same")


def write_edf(path: Path, rates_hz: dict[str, int], hours: int) -> None:
    rng = np.random.default_rng(0)
    records = np.hstack([minute_of(*item, rng).reshape(60, -1) for item in rates_hz.items()])
    limits = {
        "physical_min": -3000,
        "physical_max": 3000,
        "digital_min": -30000,
        "digital_max": 30000,
    }
    with pyedflib.EdfWriter(str(path), len(rates_hz)) as writer:
        writer.setSignalHeaders(
            [{"label": label, "sample_frequency": hz, **limits} for label, hz in rates_hz.items()]
        )
        for second in range(hours * HOUR_S):
            writer.blockWriteDigitalShortSamples(records[second % 60].astype(np.int16))


def write_wav(path: Path, hours: int) -> None:
    minute = np.random.default_rng(0).integers(-999, 999, 60 * 16_000, dtype=np.int16)
    with soundfile.SoundFile(path, "w", 16_000, 1) as file:
        for _ in range(hours * 60):
            file.write(minute)


def measure(path: Path) -> None:
    before_s = time.process_time()
    night = read_night([path], Settings())
    samples = sum(
        sum(map(len, channel.blocks())) if role is Role.SOUND else len(channel.samples)
        for role, channel in night.channels.items()
    )
    cpu_s = time.process_time() - before_s
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_mb = peak / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"{path.name:24}{len(night.channels):9}{samples:14,}{cpu_s:8.2f}{peak_mb:9.0f}")


def main() -> None:
    cases = {
        "study-8h.edf": lambda path: write_edf(path, STUDY_HZ, 8),
        "microphone-1h.edf": lambda path: write_edf(path, {"Mic": 48_000}, 1),
        "bedside-8h.wav": lambda path: write_wav(path, 8),
    }
    print(f"{'File':24}{'Channels':>9}{'Samples':>14}{'CPU s':>8}{'Peak MB':>9}", flush=True)
    for name, write in cases.items():
        with tempfile.TemporaryDirectory() as folder:
            write(Path(folder, name))
            subprocess.run([sys.executable, __file__, Path(folder, name)], check=True)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        measure(Path(sys.argv[1]))
    else:
        main()
