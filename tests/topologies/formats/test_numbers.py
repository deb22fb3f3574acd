"""Numbers and degrees as people and spreadsheets write them."""

import pytest

from topologies.formats.numbers import (
    NumberError,
    is_missing,
    parse_degrees,
    parse_number,
    split_unit,
)


@pytest.mark.parametrize(
    "text", ["-1234.5", "\u22121\xa0234,5", "(1,234.5)", "1.234,5-", "\u200e-1234.5\u200b"]
)
def test_forms_of_one_number(text):
    assert parse_number(text, "") == -1234.5


@pytest.mark.parametrize("text", ["", "NaN", "NULL", "n/a", "-", "\u2013", "#DIV/0!", "\\N", "inf"])
def test_words_for_no_value(text):
    assert is_missing(text)
    assert not is_missing(f"{text}5x")


def test_a_unit_is_parted_from_its_number():
    assert split_unit("2,5\xa0Gbit/s") == ("2,5", "Gbit/s")
    assert split_unit("1e3m") == ("1e3", "m")
    assert split_unit("1e3") == ("1e3", "")


@pytest.mark.parametrize(
    "text",
    [
        *("-45.51", "-45,510°", "45.51 S", "s45.51", "45.51º S", "-45.51 deg", "45°30.6'S"),
        *("45°30'36\"S", "45° 30\u2032 36\u2033 S", "-45:30:36", "S 45 30 36", "45°30'36,0''S"),
    ],
)
def test_forms_of_one_latitude(text):
    assert parse_degrees(text, "latitude") == pytest.approx(-45.51)


def test_the_sign_of_zero_degrees_counts():
    assert parse_degrees("-0°30'", "longitude") == -0.5


@pytest.mark.parametrize("text", ["45.5 E", "-45.5 S", "45°75'", "45.1 9.2", "45 9", "about 45"])
def test_what_is_no_latitude_is_refused(text):
    with pytest.raises(NumberError, match="is not a"):
        parse_degrees(text, "latitude")
