from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from somnophone import Settings, SomnophoneError
from somnophone.clock import Clock, format_hms, parse_seconds
from somnophone.playback import Playback


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("1:02:03", 3723), ("10m", 600), ("1h 30min", 5400), ("45s", 45), ("90", 90), (".5h", 1800)],
)
def test_times_are_read_as_people_write_them(text, seconds):
    assert parse_seconds(text) == seconds


@pytest.mark.parametrize("text", ["1:30", "", "-5", "ten", "1:75:00", "nan"])
def test_an_ambiguous_or_impossible_time_is_refused(text):
    with pytest.raises(ValueError, match="not a time"):
        parse_seconds(text)


@given(st.integers(0, 700_000))
def test_a_printed_time_reads_back(seconds):
    assert parse_seconds(format_hms(seconds)) == seconds


@given(
    st.integers(0, 86_399), st.integers(-43_000, 43_000), st.sampled_from([None, date(2024, 2, 28)])
)
def test_a_clock_crosses_midnight_with_or_without_a_date(second, shift_s, day):
    clock = Clock(second, day)
    assert clock.shifted(shift_s).seconds_after(clock) == shift_s


@given(st.floats(0.1, 1000), st.floats(1, 20_000))
def test_two_excerpts_that_meet_share_no_frame_and_lose_none(speed, cut_s):
    early = Playback(speed=speed, from_s=0.0, to_s=cut_s)
    late = Playback(speed=speed, from_s=cut_s, to_s=28_800.0)
    assert late.first_frame == early.frames
    assert early.frames + late.frames == round(28_800 / speed * 44_100)
    assert Playback.from_tag(late.tag()) == late


def test_a_duration_sets_the_speed_of_the_part_that_is_played():
    playback = Settings(duration_s=60, from_s=600, to_s=99_999).playback(3_600)
    assert (playback.speed, playback.to_s, playback.frames) == (50, 3_600, 60 * 44_100)


@pytest.mark.parametrize(
    ("chosen", "flag"),
    [
        ({"speed": 0}, "--speed"),
        ({"speed": float("nan")}, "--speed"),
        ({"speed": 2, "duration_s": 60}, "--duration"),
        ({"from_s": 60, "to_s": 30}, "--to"),
        ({"from_s": 4_000}, "--from"),
        ({"duration_s": 0.2}, "--duration"),
        ({"rules": "aasm-5"}, "aasm-4"),
        ({"channels": {"nose": "X"}}, "thermistor"),
        ({"breath_band_hz": (900, 300)}, "--breath-band"),
        ({"stage_model": "lab.json", "stager": "yasa"}, "--stage-model"),
    ],
)
def test_a_bad_setting_names_its_flag_or_the_choices(chosen, flag):
    with pytest.raises(SomnophoneError, match=flag):
        Settings(**chosen).playback(3_600)
