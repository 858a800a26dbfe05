"""Whatever is done to a file, the result is a night or our own error."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from somnophone.errors import SomnophoneError
from somnophone.read.edf import read_annotations
from somnophone.read.recording import read_night
from somnophone.settings import Settings
from tests.read.edf_files import (
    GENERAL_FIELDS,
    SIGNAL_FIELD_BYTES,
    brain,
    breathing,
    edf_bytes,
    steady,
)

WAVES = [
    breathing("Airflow", 20),
    breathing("Cannula", 20),
    steady(seconds=20),
    brain("C4", 20),
    brain("M1", 20, seed=1),
]
CLEAN = edf_bytes(WAVES, stamps=[*range(9), *range(30, 41)], notes=[b"+2\x153\x14Apnea\x14\0"])
WIDTHS = [*GENERAL_FIELDS.values(), *np.repeat(SIGNAL_FIELD_BYTES, len(WAVES) + 1)]
FIELDS = [(int(end - size), int(size)) for end, size in zip(np.cumsum(WIDTHS), WIDTHS, strict=True)]
NASTY = [
    *b"0 1 2 -1 0.5 0.001 1e-30 1e19 -1e19 1e308 nan inf 99999999 9999 31.02.99 24.59.60".split(),
    *(b"", b"\0" * 8, b"\xff\xfe", b"EDF Annotations", b"EDF+D", b"SpO2", b"Pulse", b"Mic", b"V"),
]


def check(path, capfd):
    try:
        night = read_night([path], Settings())
        lengths = {role: len(channel.samples) for role, channel in night.channels.items()}
        read_annotations(path)
    except SomnophoneError as error:
        night = None
        remedy = error.remedy
    assert capfd.readouterr().out == ""
    if night is None:
        assert remedy
        return
    for role, channel in night.channels.items():
        assert abs(lengths[role] - night.duration_s * channel.rate_hz) <= 1
        assert not np.isinf(channel.samples).any()


@settings(max_examples=200)
@given(st.lists(st.tuples(st.sampled_from(FIELDS), st.sampled_from(NASTY)), min_size=1, max_size=4))
def test_any_value_in_any_field(tmp_path, capfd, changes):
    content = bytearray(CLEAN)
    for (first, size), value in changes:
        content[first : first + size] = value[:size].ljust(size)
    (tmp_path / "a.edf").write_bytes(content)
    check(tmp_path / "a.edf", capfd)


@settings(max_examples=80)
@given(
    st.lists(st.tuples(st.integers(0, len(CLEAN)), st.binary(max_size=6), st.integers(0, 6))),
    st.none() | st.integers(0, len(CLEAN)),
)
def test_bytes_changed_inserted_or_cut_off(tmp_path, capfd, changes, length):
    content = bytearray(CLEAN)
    for first, value, replaced in changes:
        content[first : first + replaced] = value
    (tmp_path / "a.edf").write_bytes(content[:length])
    check(tmp_path / "a.edf", capfd)
