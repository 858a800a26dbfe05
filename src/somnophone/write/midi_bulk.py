"""Many channel messages as one item of a mido track.

A true-time night has two million messages, which mido takes seconds to save one by one. Few of
them differ, so mido encodes each kind once, and saves the joined bytes as it saves a meta message.
"""

import builtins
from dataclasses import dataclass

import mido
import numpy as np
from mido.midifiles.meta import encode_variable_int
from numpy.typing import NDArray

PROGRAM = 0xC0  # the status of a program change, which has only one data byte


@dataclass(frozen=True)
class Bulk:
    time: int
    encoded: builtins.bytes
    type = "bulk"
    is_meta = True
    is_realtime = False

    def bytes(self) -> builtins.bytes:
        return self.encoded


def bulk(rows: NDArray[np.int64]) -> Bulk:
    """From at least one row of ticks since the last message, status and two data bytes."""
    waits, status, first, second = rows.T
    same_status = np.diff(status, prepend=0) == 0
    keys = waits << 25 | same_status << 24 | status << 16 | first << 8 | second
    _, examples, kinds = np.unique(keys, return_index=True, return_inverse=True)
    codes = [_encoded(*rows[row].tolist(), same_status=same_status[row]) for row in examples]
    joined = b"".join(np.array(codes, dtype=object)[kinds].tolist())
    first_wait = int(waits[0])
    return Bulk(first_wait, joined[len(encode_variable_int(first_wait)) :])


def _encoded(wait: int, status: int, first: int, second: int, *, same_status: bool) -> bytes:
    data = [status, first] if status & 0xF0 == PROGRAM else [status, first, second]
    message = mido.Message.from_bytes(data).bytes()
    return bytes(encode_variable_int(wait) + message[1 if same_status else 0 :])
