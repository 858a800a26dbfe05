"""EDF files written byte by byte, so that a test can break any field."""

from dataclasses import dataclass

import numpy as np

GENERAL_FIELDS = {
    "version": 8,
    "patient": 80,
    "recording": 80,
    "date": 8,
    "time": 8,
    "header_bytes": 8,
    "reserved": 44,
    "records": 8,
    "record_s": 8,
    "signals": 4,
}
SIGNAL_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)


@dataclass
class Wave:
    """Values are stored in hundredths; other `limits` only change what the header says."""

    label: str | bytes
    values: np.ndarray
    rate_hz: float
    unit: str | bytes = ""
    transducer: str = ""
    limits: tuple = (-320, 320, -32000, 32000)


def breathing(label="Flow", seconds=120, rate_hz=10, **fields):
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    return Wave(label, np.round(50 * np.sin(2 * np.pi * 0.25 * time_s), 2), rate_hz, **fields)


def steady(label="SpO2", value=96, seconds=120, rate_hz=1, **fields):
    return Wave(label, np.full(round(seconds * rate_hz), float(value)), rate_hz, **fields)


def noise(label, seconds=120, rate_hz=10, seed=0, **fields):
    values = np.random.default_rng(seed).normal(0, 20, round(seconds * rate_hz))
    return Wave(label, np.round(values, 2), rate_hz, **fields)


def brain(label, seconds=120, rate_hz=100, seed=0, **fields):
    white = noise(label, seconds, rate_hz, seed).values
    smooth = np.convolve(white, 0.9 ** np.arange(50), "same") / 2
    return Wave(label, np.round(smooth, 2), rate_hz, **fields)


def edf_bytes(waves, *, each_s=1, stamps=None, notes=(), bdf=False, **fields):
    """`stamps` makes it EDF+. `notes` has the first record of each annotation channel."""
    width = 3 if bdf else 2
    per_record = [round(wave.rate_hz * each_s) for wave in waves]
    count = len(waves[0].values) // per_record[0] if waves else len(stamps)
    rows = [
        (wave.label, wave.transducer, wave.unit, *wave.limits, "", samples, "")
        for wave, samples in zip(waves, per_record, strict=True)
    ]
    columns = [
        np.round(wave.values[: count * samples] * 100)
        .astype("<i4")
        .view(np.uint8)
        .reshape(-1, 4)[:, :width]
        .reshape(count, samples * width)
        for wave, samples in zip(waves, per_record, strict=True)
    ]
    family = "BDF" if bdf else "EDF"
    for channel, note in enumerate((notes or [b""]) if stamps is not None else []):
        records = [b"" if channel or at is None else f"{at:+}\x14\x14\0".encode() for at in stamps]
        records[0] += note
        samples = -(-max(map(len, records)) // width)
        top = 2 ** (8 * width - 1)
        rows.append((f"{family} Annotations", "", "", -1, 1, -top, top - 1, "", samples, ""))
        padded = b"".join(record.ljust(samples * width, b"\0") for record in records)
        columns.append(np.frombuffer(padded, np.uint8).reshape(count, samples * width))
    general = {
        "version": b"\xffBIOSEMI" if bdf else "0",
        "patient": "X X X X",
        "recording": "Startdate 02-JAN-2020 X X X" if stamps is not None else "",
        "date": "02.01.20",
        "time": "23.00.00",
        "header_bytes": 256 * (len(rows) + 1),
        "reserved": f"{family}+C" if stamps is not None else "",
        "records": count,
        "record_s": each_s,
        "signals": len(rows),
    } | fields
    header = [_field(general[name], size) for name, size in GENERAL_FIELDS.items()]
    header += [_field(row[i], size) for i, size in enumerate(SIGNAL_FIELD_BYTES) for row in rows]
    return b"".join(header) + np.hstack(columns).tobytes()


def write_edf(path, *waves, **options):
    path.write_bytes(edf_bytes(waves, **options))
    return path


def whole(channel):
    return np.concatenate(list(channel.blocks()))


def _field(value, size):
    return (value if isinstance(value, bytes) else str(value).encode())[:size].ljust(size)
