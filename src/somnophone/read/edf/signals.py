"""An EDF or BDF file as a source of channels."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from somnophone.clock import DAY_S, Clock, format_hms
from somnophone.night import Samples
from somnophone.read.blocks import lay_out
from somnophone.read.edf.annotations import Run, first_record_s, record_runs
from somnophone.read.edf.header import Header, Signal, damaged, read_header
from somnophone.read.edf.records import physical_blocks, without_padding
from somnophone.read.source import Source, SourceChannel

# One wrong digit in a time stamp must not turn a small file into days of gap in memory.
_LEAST_SHARE_OF_DAYS = 0.05


def read_edf(path: Path) -> Source:
    """Read the header and the time stamps. Samples are read when a channel is asked for them."""
    header = without_padding(read_header(path))
    if header.only_annotations or not header.record_count:
        return Source(path=path, format=header.format, duration_s=0.0, channels=())
    runs, repairs = record_runs(header)
    duration_s = _duration_s(header, runs)
    if len(runs) > 1:
        gaps = "1 gap" if len(runs) == 2 else f"{len(runs) - 1} gaps"
        missing = format_hms(duration_s - header.record_count * header.record_s)
        repairs.append(f"the recording has {gaps}, {missing} in all, kept as time without signal")
    channels = []
    for signal in header.sampled_signals:
        if not signal.samples_per_record:
            repairs.append(f"channel {signal.label!r} has no samples and is left out")
        elif math.isnan(signal.gain):
            repairs.append(
                f"channel {signal.label!r} is left out: "
                "its minimum and maximum are equal or are not numbers"
            )
        else:
            rate_hz = round(signal.samples_per_record / header.record_s, 12)
            channels.append(
                SourceChannel(
                    label=signal.label,
                    rate_hz=rate_hz,
                    blocks=partial(_blocks, header, signal, runs),
                    unit=signal.unit,
                    transducer=signal.transducer,
                )
            )
    return Source(
        path=path,
        format=header.format,
        duration_s=duration_s,
        channels=tuple(channels),
        start=_start(header),
        warnings=tuple(f"{path.name}: {repair}." for repair in (*header.repairs, *repairs)),
        simulated=header.simulated,
    )


def read_span(path: Path) -> tuple[Clock | None, float]:
    """The start and the seconds spanned, gaps included; 0 for a file without samples."""
    header = without_padding(read_header(path))
    if header.only_annotations or not header.record_count:
        return _start(header), 0.0
    return _start(header), _duration_s(header, record_runs(header)[0])


def _start(header: Header) -> Clock | None:
    return header.start and header.start.shifted(first_record_s(header))


def _duration_s(header: Header, runs: list[Run]) -> float:
    duration_s = runs[-1].onset_s + len(runs[-1].records) * header.record_s
    recorded_s = header.record_count * header.record_s
    if duration_s > DAY_S and recorded_s < _LEAST_SHARE_OF_DAYS * duration_s:
        raise damaged(
            header.path,
            f"its time stamps spread {format_hms(recorded_s)} of data "
            f"over {duration_s / DAY_S:.4g} days",
        )
    return round(duration_s, 9)


def _blocks(header: Header, signal: Signal, runs: list[Run]) -> Iterator[Samples]:
    firsts = [round(run.onset_s / header.record_s * signal.samples_per_record) for run in runs]
    pieces = (physical_blocks(header, signal, run.records) for run in runs)
    length = firsts[-1] + len(runs[-1].records) * signal.samples_per_record
    return lay_out(zip(firsts, pieces, strict=True), length)
