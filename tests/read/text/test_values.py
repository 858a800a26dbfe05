from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from somnophone.read.text.dates import parse_date, parse_stamp, possible_dates
from somnophone.read.text.decoding import read_head
from somnophone.read.text.numbers import parse_number, thousands_mark


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_any_usual_encoding_and_line_end_gives_the_same_lines(tmp_path, encoding, end):
    path = tmp_path / "a.txt"
    path.write_bytes(f"Événement;Durée{end}Hypopnée;12".encode(encoding))
    assert read_head(path) == ["Événement;Durée", "Hypopnée;12"]


def test_binary_data_has_no_lines(tmp_path):
    (tmp_path / "a").write_bytes(bytes(range(256)) * 8)
    assert read_head(tmp_path / "a") == []


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        ("12,5", 12.5),
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1 234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("1,234", 1.234),
        ("-1,5E-2", -0.015),
        ("\u22123", -3),
        ("(1.5)", -1.5),
        ("1.5-", -1.5),
        ("96 %", 96),
        ("1_000", None),
        ("1e999", None),
        ("nan", None),
        ("14.01.2001", None),
    ],
)
def test_numbers(cell, number):
    assert parse_number(cell) == number


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(".,"))
def test_any_float_is_read_back(number, mark):
    assert parse_number(repr(number).replace(".", mark)) == number


def test_a_mark_groups_digits_only_where_the_file_shows_it():
    assert thousands_mark([["1.234", "12,5"]]) == "."
    assert thousands_mark([["960", "990", "1.020"]]) == "."
    assert thousands_mark([["30", "9.333", "120", "19.999"]]) == ""


@pytest.mark.parametrize(
    "cell",
    [
        "2001-01-14T22:20:56",
        "2001-01-14 22:20:56+01:00",
        "14.01.2001 22:20:56,000",
        "1/14/2001 10:20:56 PM",
        "22:20:56 Jan 14 2001",
        "10:20:56PM Jan 14, 2001",
        "Sun, 14 janv. 2001 22:20:56",
        "14-JAN-01 22:20:56",
        "2001/1/14 下午 10:20:56",
    ],
)
def test_stamps(cell):
    stamp = parse_stamp(cell)
    assert stamp.second_of_day == 22 * 3600 + 20 * 60 + 56
    assert possible_dates([stamp.day], None) == [[date(2001, 1, 14)]]


def test_twelve_at_night_is_the_start_of_the_day():
    assert parse_stamp("12:00:01 AM").second_of_day == 1
    assert parse_stamp("12:00:01 PM").second_of_day == 43_201


def test_date_order_is_open_until_midnight_or_the_option_settles_it():
    evening, morning = parse_date("03/04/2024"), parse_date("03/05/2024")
    assert len(possible_dates([evening], None)) == 2
    assert possible_dates([evening], "dmy") == [[date(2024, 4, 3)]]
    assert possible_dates([evening, morning], None) == [[date(2024, 3, 4), date(2024, 3, 5)]]
