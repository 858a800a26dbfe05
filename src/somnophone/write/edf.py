"""EDF+ files: annotations for a lab's own viewer, and the simulator's recordings."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from somnophone.clock import Clock
from somnophone.findings import Findings
from somnophone.night import Night
from somnophone.terms import Label, Role, Stage
from somnophone.write.tables import stage_runs

SIMULATOR_EQUIPMENT = "somnophone-simulator"
# EDF holds the years 1985 to 2084, and by custom its first day stands for an unknown date.
_FIRST_DAY, _LAST_DAY = date(1985, 1, 1), date(2084, 12, 31)
_DIGITAL_PEAK = 32_767


def write_annotations(path: Path, findings: Findings) -> None:
    """An annotation-only file that starts with the recording, in the standard EDF+ texts."""
    lead_s = findings.start.second_of_day % 1 if findings.start else 0.0
    notes = [(event.onset_s, event.duration_s, _text(event.label)) for event in findings.events]
    notes += [(a, b - a, _text(stage)) for a, b, stage in stage_runs(findings.stages)]
    with _writer(path, 0, findings.start, "somnophone") as writer:
        for onset_s, duration_s, text in sorted([(0.0, 0.0, "Recording starts"), *notes]):
            writer.writeAnnotation(onset_s + lead_s, duration_s, text)


def _text(name: Label | Stage) -> str:
    if isinstance(name, Stage):
        return f"Sleep stage {name}"
    return name.replace("_", " ").capitalize()


def write_simulated_recording(path: Path, night: Night) -> None:
    """Every channel but the sound, in records of 1 s. Rates must be whole; NaN is saved as 0."""
    channels = {role: c for role, c in night.channels.items() if role is not Role.SOUND}
    headers, columns = [], []
    for role, channel in channels.items():
        # A peak of 127 with as many steps keeps whole percentages and beats whole.
        whole = role in (Role.SPO2, Role.PULSE)
        peak = 127 if whole else int(np.abs(channel.samples).max()) + 1
        digital_peak = peak if whole else _DIGITAL_PEAK
        headers.append(
            {
                "label": channel.label,
                "dimension": channel.unit,
                "sample_frequency": channel.rate_hz,
                "physical_min": -peak,
                "physical_max": peak,
                "digital_min": -digital_peak,
                "digital_max": digital_peak,
                "transducer": "",
                "prefilter": "",
            }
        )
        digital = np.rint(np.nan_to_num(channel.samples) * (digital_peak / peak)).astype(np.int16)
        columns.append(digital.reshape(-1, round(channel.rate_hz)))
    with _writer(path, len(channels), night.start, SIMULATOR_EQUIPMENT) as writer:
        writer.setSignalHeaders(headers)
        for record in np.hstack(columns):
            if writer.blockWriteDigitalShortSamples(record) < 0:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@contextmanager
def _writer(path: Path, channels: int, start: Clock | None, equipment: str) -> Iterator[Any]:
    import pyedflib

    start = start or Clock(0)
    day = start.day if start.day and _FIRST_DAY <= start.day <= _LAST_DAY else _FIRST_DAY
    with pyedflib.EdfWriter(str(path), channels) as writer:
        midnight = datetime.combine(day, time())
        writer.setStartdatetime(midnight + timedelta(seconds=int(start.second_of_day)))
        writer.setEquipment(equipment)
        yield writer
    # pyedflib reports no failed write on closing, but refuses to open a file that is cut short.
    pyedflib.EdfReader(str(path)).close()
