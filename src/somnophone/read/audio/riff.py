"""What libsndfile does not tell about a WAV file: its clock, and whether its length is true."""

import re
import struct
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from somnophone.clock import Clock

_MOST_CHUNKS = 64
_BEXT_CLOCK = struct.Struct("<320x18sQ")
_CLOCK_AGREEMENT_S = 2.0
_CHUNK_NAME = re.compile(rb"[A-Za-z_][\w ]{3}|ID3.")
_PADDING_BYTES = 1 << 16


@dataclass(frozen=True)
class Riff:
    """`unclaimed_bytes` is negative for a file that was cut short."""

    bext: bytes = b""
    unclaimed_bytes: int = 0

    def clock(self, rate_hz: float) -> Clock | None:
        """The local start time of a Broadcast WAV.

        Editors stamp the time of export instead. Only a recorder makes the stamp agree with the
        count of samples since midnight, so the stamp is trusted only then.
        """
        if len(self.bext) < _BEXT_CLOCK.size:
            return None
        stamp, since_midnight = _BEXT_CLOCK.unpack(self.bext)
        try:
            digits = re.sub(rb"\D", b"", stamp).decode()
            clock = Clock.at(datetime.strptime(digits, "%Y%m%d%H%M%S"))
        except ValueError:
            return None
        agrees = abs(since_midnight / rate_hz - clock.second_of_day) <= _CLOCK_AGREEMENT_S
        return clock if since_midnight and agrees and 1985 < int(digits[:4]) < 2200 else None


def read_riff(path: Path) -> Riff:
    """Empty for any other format."""
    bext, file_bytes = b"", path.stat().st_size
    with path.open("rb") as file:
        form = file.read(12)[:4]
        for _ in range(_MOST_CHUNKS if form in (b"RIFF", b"RF64") else 0):
            head = file.read(8)
            size = int.from_bytes(head[4:], "little")
            end = file.tell() + size + size % 2
            if head[:4] == b"bext":
                bext = file.read(_BEXT_CLOCK.size)
            file.seek(end)
            if head[:4] == b"data" and form == b"RIFF":
                # A recorder that stops abruptly, or passes 4 GiB, leaves a wrong size behind.
                spare = file_bytes - end + size % 2
                if spare < 0 or (spare > _PADDING_BYTES or not size):
                    return Riff(bext, 0 if _chunk_follows(file.read(8), spare) else spare)
    return Riff(bext)


def _chunk_follows(head: bytes, spare_bytes: int) -> bool:
    fits = int.from_bytes(head[4:], "little") < spare_bytes
    return bool(_CHUNK_NAME.match(head)) and (fits or head.startswith(b"ID3"))
