from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from somnophone.clock import Clock
from somnophone.errors import SomnophoneError
from somnophone.read.recording import read_night
from somnophone.settings import Settings
from tests.read.edf_files import breathing, write_edf

EVENING = datetime(2024, 3, 4, 23, 58, 30)
SPO2 = 90 + np.arange(200) // 3 % 7


def write(path, header, times):
    rows = (f"{time},{spo2}\n" for time, spo2 in zip(times, SPO2, strict=True))
    path.write_text(f"{header},SpO2\n{''.join(rows)}")
    return path


def stamps(spelling, first=EVENING):
    return [(first + timedelta(seconds=i)).strftime(spelling) for i in range(len(SPO2))]


def read(*paths, **options):
    return read_night(paths, Settings(**options))


@pytest.mark.parametrize(
    ("header", "times", "start"),
    [
        ("Year,Month,Day,Hour,Minute,Second", stamps("%Y,%m,%d,%H,%M,%S"), Clock.at(EVENING)),
        ("Date,Hour,Min,Sec", stamps("%d.%m.%Y,%H,%M,%S"), Clock.at(EVENING)),
        ("Hours,Minutes,Seconds", [t.replace(",0", ",") for t in stamps("%H,%M,%S")], Clock(86310)),
        ("Hour,Minute,Second", stamps("%H.0,%M.0,%S.0"), Clock(86310)),
        ("Time", stamps("%Y%m%d%H%M%S"), Clock.at(EVENING)),
        ("Time", stamps("%H%M%S"), Clock(86310)),
        ("Time", stamps("%M:%S.0"), None),
        ("Time", [f"{i // 60:02}:{i % 60:02}" for i in range(200)], None),
        ("Time", [timedelta(seconds=i + 1) for i in range(200)], None),
        ("Elapsed time", [timedelta(seconds=i + 3500) for i in range(200)], None),
        ("'Elapsed time'", [f"'{i // 60}:{i % 60:02}.000'" for i in range(200)], None),
        ("Elapsed,Time", [f"0:00:00,{time}" for time in stamps("%H:%M:%S")], Clock(86310)),
        ("Time", range(200), None),
    ],
)
def test_every_spelling_of_time_gives_one_reading_a_second(tmp_path, header, times, start):
    night = read(write(tmp_path / "a.csv", header, times))
    assert (night.duration_s, night.start, night.warnings) == (200, start, ())
    assert_array_equal(night.channels["spo2"].samples, SPO2)


def test_hours_and_minutes_stay_a_clock(tmp_path):
    night = read(write(tmp_path / "a.csv", "Time", stamps("%H:%M")))
    assert (night.duration_s, night.start) == (200, Clock(86310))


def test_times_in_utc_are_pointed_out(tmp_path):
    night = read(write(tmp_path / "a.csv", "Time", stamps("%Y-%m-%dT%H:%M:%SZ")))
    assert "UTC" in night.warnings[0]


def ambiguous(path, first):
    return write(path, "Time", stamps("%m/%d/%Y %H:%M:%S", first))


def test_an_ambiguous_date_alone_names_the_flag(tmp_path):
    night = read(ambiguous(tmp_path / "a.csv", datetime(2024, 3, 4, 1)))
    assert night.start == Clock(3600)
    assert "--date-order" in night.warnings[0]


def test_other_files_settle_an_ambiguous_date(tmp_path):
    evening = ambiguous(tmp_path / "a.csv", datetime(2024, 3, 4, 23))
    morning = ambiguous(tmp_path / "b.csv", datetime(2024, 3, 5, 1))
    flow = write_edf(tmp_path / "a.edf", breathing(), date="03.04.24")
    assert str(read(evening, morning).start) == "2024-03-04 23:00:00"
    assert str(read(evening, flow).start) == "2024-04-03 23:00:00"
    assert not read(evening, flow).warnings


@pytest.mark.parametrize("other", [datetime(2024, 3, 9, 3), datetime(2024, 4, 3, 3)])
def test_ambiguous_dates_of_different_nights_are_refused(tmp_path, other):
    ambiguous(tmp_path / "a.csv", datetime(2024, 3, 4, 1))
    ambiguous(tmp_path / "b.csv", other)
    with pytest.raises(SomnophoneError, match="different nights"):
        read(tmp_path)


def test_an_oximeter_that_comes_off_is_not_stretched_over_the_night(tmp_path):
    spo2 = [*np.repeat(SPO2, 4), *[0] * (12 * len(SPO2))]
    path = tmp_path / "a.csv"
    rows = (f"{i / 4},{np.sin(i / 3):.2f},{value}\n" for i, value in enumerate(spo2))
    path.write_text("time (s),Flow,SpO2\n" + "".join(rows))
    channel = read(path).channels["spo2"]
    assert np.isfinite(channel.samples).sum() / channel.rate_hz == len(SPO2)
