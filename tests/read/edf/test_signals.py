import tracemalloc
from dataclasses import replace
from datetime import date

import numpy as np
import pyedflib
import pytest
from hypothesis import given
from hypothesis import strategies as st

from somnophone.clock import Clock
from somnophone.errors import SomnophoneError
from somnophone.read.edf import read_edf, read_header, records
from tests.read.edf_files import Wave, breathing, edf_bytes, steady, whole, write_edf

FLOW = breathing(seconds=20)
SPO2 = steady(seconds=20)
DAY = date(2020, 1, 2)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "night.edf"


@given(
    rates=st.lists(st.integers(1, 300), min_size=1, max_size=4),
    seconds=st.integers(1, 12),
    file_type=st.sampled_from(range(4)),
    low=st.integers(-5000, 5000),
    extent=st.integers(-5000, 5000).filter(bool),
    seed=st.integers(0, 99),
)
def test_the_tolerant_reader_equals_pyedflib_on_conforming_files(
    path, rates, seconds, file_type, low, extent, seed
):
    top = 2**23 if file_type >= pyedflib.FILETYPE_BDF else 2**15
    rng = np.random.default_rng(seed)
    with pyedflib.EdfWriter(str(path), len(rates), file_type) as writer:
        limits = {"physical_min": low, "physical_max": low + extent}
        limits |= {"digital_min": -top, "digital_max": top - 1}
        writer.setSignalHeaders(
            [{"label": f"c{i}", "sample_frequency": hz, **limits} for i, hz in enumerate(rates)]
        )
        digital = [rng.integers(-top, top, hz * seconds, dtype=np.int32) for hz in rates]
        writer.writeSamples(digital, digital=True)
    with pyedflib.EdfReader(str(path)) as reader:
        expected = [reader.readSignal(i) for i in range(len(rates))]
        started = reader.getStartdatetime()

    source, header = read_edf(path), read_header(path)
    assert (source.warnings, source.duration_s, source.start) == ((), seconds, Clock.at(started))
    assert [channel.rate_hz for channel in source.channels] == rates
    for signal, channel, values in zip(
        header.sampled_signals, source.channels, expected, strict=True
    ):
        assert records._read_with_pyedflib(header, signal) is not None
        repaired = replace(header, repairs=("any",))
        tolerant = np.concatenate(list(records.physical_blocks(repaired, signal, range(seconds))))
        np.testing.assert_array_equal(tolerant, whole(channel))
        np.testing.assert_allclose(tolerant, values, atol=3e-7 * (abs(low) + abs(extent)))


@pytest.mark.parametrize(
    ("fields", "warning"),
    [
        ({"records": -1}, "counts -1 records; the 20"),
        ({"records": 7}, "counts 7 records; the 20"),
        ({"records": 99999999}, "the 20 whole ones"),
        ({"records": ""}, "counts no records"),
        ({"records": "      20"}, "right-justified"),
        ({"header_bytes": 256}, "from byte 768"),
        ({"record_s": "1,0"}, "decimal commas"),
        ({"patient": "M\xfcller".encode("latin-1")}, "Latin-1"),
        ({"version": b"0\0\0\0\0\0\0\0", "signals": b"2\0\0\0"}, "NUL"),
        ({"reserved": "EDF+D"}, "no time stamps"),
    ],
)
def test_a_faulty_header_gives_the_same_signals_and_a_warning(path, capfd, fields, warning):
    source = read_edf(write_edf(path, FLOW, SPO2, **fields))
    np.testing.assert_allclose(whole(source.channels[0]), FLOW.values, atol=1e-4)
    assert source.duration_s == 20
    assert len(source.warnings) == 1
    assert warning in source.warnings[0]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("change", "seconds"), [(-5, 19), (5, 20)])
def test_only_whole_records_are_used(path, capfd, change, seconds):
    content = edf_bytes([FLOW, SPO2])
    path.write_bytes((content + b"\x7f" * 5)[: len(content) + change])
    source = read_edf(path)
    np.testing.assert_allclose(whole(source.channels[0]), FLOW.values[: 10 * seconds], atol=1e-4)
    assert "after the last whole record" in source.warnings[-1]
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("claimed", [20, 7, -1])
@pytest.mark.parametrize(("stamps", "filler"), [(None, b"\0"), (range(20), b"some trailer")])
def test_padding_as_long_as_records_is_not_taken_for_data(path, claimed, stamps, filler):
    path.write_bytes(edf_bytes([FLOW, SPO2], stamps=stamps, records=claimed) + filler * 500)
    source = read_edf(path)
    assert source.duration_s == 20
    assert "only padding" in source.warnings[-1]


def test_unsigned_samples_do_not_wrap_around(path):
    wave = Wave("Flow", np.linspace(0, 600, 201)[:200], 10, limits=(0, 655.35, 0, 65535))
    source = read_edf(write_edf(path, wave))
    np.testing.assert_allclose(whole(source.channels[0]), wave.values, atol=1e-3)
    assert "unsigned" in source.warnings[0]


def test_a_padded_header_is_skipped(path):
    content = edf_bytes([FLOW], header_bytes=1024)
    path.write_bytes(content[:512] + b" " * 512 + content[512:])
    np.testing.assert_allclose(whole(read_edf(path).channels[0]), FLOW.values, atol=1e-4)


@pytest.mark.parametrize(
    ("fields", "start", "warned"),
    [
        ({}, Clock(82800, DAY), False),
        ({"time": "23:00:00", "date": "02/01/20"}, Clock(82800, DAY), True),
        ({"time": " 7. 5. 3", "date": "2.1.20"}, Clock(25503, DAY), True),
        ({"time": "23.59.60"}, Clock(0, date(2020, 1, 3)), True),
        ({"date": "00.00.00"}, Clock(82800), True),
        ({"date": "12.31.20"}, Clock(82800), True),
        ({"recording": "Startdate 03-JAN-2020 X X X"}, Clock(82800), True),
        ({"recording": "Startdate 02-JAN-1920 X X X"}, Clock(82800, date(1920, 1, 2)), False),
        ({"date": "01.01.85"}, Clock(82800), False),
        ({"date": "01.01.01", "recording": "Startdate X X X X"}, Clock(82800), False),
        ({"time": "xx.xx.xx"}, None, True),
    ],
)
def test_the_start_falls_back_to_the_time_of_day(path, fields, start, warned):
    source = read_edf(write_edf(path, FLOW, **fields))
    assert (source.start, bool(source.warnings)) == (start, warned)


@pytest.mark.parametrize(
    ("raw", "text"),
    [
        ("D\xe9bit".encode("latin-1"), "D\xe9bit"),
        ("D\xe9bit".encode(), "D\xe9bit"),
        ("D\xe9bit nasal ab\xe9".encode()[:16], "D\xe9bit nasal ab"),
        (b"Flow\0junk", "Flow"),
    ],
)
def test_each_field_is_decoded_by_itself(path, raw, text):
    channel = read_edf(write_edf(path, breathing(raw, unit=b"\xb5V"))).channels[0]
    assert (channel.label, channel.unit) == (text, "\xb5V")


@pytest.mark.parametrize(
    ("limits", "gain"), [(("-3,2", "3,2", -32000, 32000), 0.01), ((320, -320, -32000, 32000), -1)]
)
def test_limits_with_commas_or_a_negative_gain(path, limits, gain):
    source = read_edf(write_edf(path, replace(FLOW, limits=limits)))
    np.testing.assert_allclose(whole(source.channels[0]), gain * FLOW.values, atol=1e-4)


@pytest.mark.parametrize("limits", [(1, 1, 0, 9), (0, 1, 9, 9), ("", 1, 0, 9), ("1e99", 1, 0, 9)])
def test_a_channel_without_a_scale_is_dropped(path, limits):
    source = read_edf(write_edf(path, replace(SPO2, limits=limits), FLOW))
    assert [channel.label for channel in source.channels] == ["Flow"]
    assert "'SpO2' is left out" in source.warnings[0]


def test_codes_outside_the_digital_range_are_not_clipped_into_it(path):
    source = read_edf(write_edf(path, steady(value=255, limits=(80, 100, 8000, 10000))))
    np.testing.assert_allclose(whole(source.channels[0]), 255)


@pytest.mark.parametrize("bdf", [False, True])
def test_each_channel_keeps_its_own_rate(path, bdf):
    waves = [breathing(rate_hz=12.5), steady(rate_hz=0.25), steady("Empty", rate_hz=0)]
    source = read_edf(write_edf(path, *waves, each_s=4, bdf=bdf))
    assert [channel.rate_hz for channel in source.channels] == [12.5, 0.25]
    np.testing.assert_allclose(whole(source.channels[0]), waves[0].values, atol=1e-4)


@pytest.mark.parametrize("reserved", ["EDF+D", "EDF+C"])
def test_gaps_stay_open_whatever_the_file_calls_itself(path, reserved):
    stamps = [0.25 + second for second in (*range(5), *range(100, 115))]
    source = read_edf(write_edf(path, FLOW, stamps=stamps, reserved=reserved))
    samples = whole(source.channels[0])
    assert (source.start, source.duration_s) == (Clock(82800.25, DAY), 115)
    assert np.isnan(samples[50:1000]).all()
    np.testing.assert_allclose(np.delete(samples, np.s_[50:1000]), FLOW.values, atol=1e-4)


@pytest.mark.parametrize(
    ("stamps", "warned"),
    [
        ([0] * 20, True),
        ([0] + [None] * 19, True),
        ([second + 0.004 * (second % 3) for second in range(20)], False),
    ],
)
def test_faulty_stamps_open_no_gap(path, stamps, warned):
    source = read_edf(write_edf(path, FLOW, stamps=stamps, reserved="EDF+D"))
    np.testing.assert_allclose(whole(source.channels[0]), FLOW.values, atol=1e-4)
    assert bool(source.warnings) == warned


def test_a_drifting_clock_keeps_time_without_opening_gaps(path):
    flow = breathing(seconds=600, rate_hz=25)
    source = read_edf(write_edf(path, flow, stamps=[round(1.002 * i, 3) for i in range(600)]))
    samples = whole(source.channels[0])
    assert source.duration_s == pytest.approx(601.2, abs=0.03)
    assert (len(samples), source.warnings) == (round(25 * source.duration_s), ())
    assert np.isfinite(samples).all()
    np.testing.assert_allclose(samples[-25:], flow.values[-25:], atol=1e-4)


@pytest.mark.parametrize("each_s", [1, 30])
def test_a_microphone_is_streamed_in_blocks_however_long_the_records(path, each_s):
    values = np.tile(np.arange(-240, 240.0), 100 * 60)
    channel = read_edf(write_edf(path, Wave("Mic", values, 48_000), each_s=each_s)).channels[0]
    blocks = list(channel.blocks())
    assert max(map(len, blocks)) <= 2**19
    np.testing.assert_allclose(np.concatenate(blocks), values, atol=1e-4)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"signals": 513}, "over the limit of 512"),
        ({"signals": 400}, "inside its header"),
        ({"signals": "two"}, "channel count"),
        ({"record_s": 0}, "how long a record lasts"),
        ({"record_s": "1e-9"}, "over the limit of 400000 Hz"),
        ({"stamps": [*range(19), 500_000]}, "spread 0:00:20 of data over 5.787 days"),
    ],
)
def test_impossible_claims_are_refused_without_an_allocation(path, options, cause):
    write_edf(path, FLOW, **options)
    tracemalloc.start()
    try:
        with pytest.raises(SomnophoneError, match=cause):
            read_edf(path)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


def test_a_file_that_shrinks_while_open_is_an_error_and_not_zeros(path, capfd):
    channel = read_edf(write_edf(path, FLOW)).channels[0]
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(SomnophoneError, match="changed"):
        whole(channel)
    assert capfd.readouterr().out == ""


def test_a_file_that_the_caller_holds_open_in_pyedflib_is_read(path):
    with pyedflib.EdfReader(str(write_edf(path, FLOW))):
        np.testing.assert_allclose(whole(read_edf(path).channels[0]), FLOW.values, atol=1e-4)
