import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scpt.parsing.coordinates import parse_coordinate, parse_coordinate_pair

NORTH, EAST = 51 + 19 / 60 + 37 / 3600, 25 + 53 / 60 + 31 / 3600


@pytest.mark.parametrize(
    "text",
    [
        *("51°19′37″N", "51 19 37", "51°19'37\"", "51° 19' 37'' N", "51º19’37”n", "N51°19′37″", "N 51 19 37"),
        *("51:19:37", "51-19-37N", "51d19m37s", "51d 19m 37s N", "51 град. 19 хв. 37 сек. пн. ш."),
        *("51°19.6167′", "51 19,6167 N", "51.32694 N", "51,32694°", "+51.32694", "51.32694 north"),
        *("51°19′37″ пн. ш.", "Пн.ш. 51°19′37″", "51°19′37″ с. ш.", "51,32694° пн.ш", "51.32694 (N)"),
    ],
)
def test_spellings_of_one_latitude(text):
    assert parse_coordinate(text, "latitude") == pytest.approx(NORTH, abs=1e-5)


@pytest.mark.parametrize(
    ("text", "axis", "degrees"),
    [
        ("25°53′31″ сх. д.", "longitude", EAST),
        ("25°53′31″ cx. д.", "longitude", EAST),  # with Latin c and x
        ("25°53′31″Е", "longitude", EAST),  # with a Cyrillic Е
        ("25°53′31″ зх. д.", "longitude", -EAST),
        ("W025 53 31", "longitude", -EAST),
        ("−25°53′31″", "longitude", -EAST),
        ("51 19 37 S", "latitude", -NORTH),
        ("51°19′37″ пд. ш.", "latitude", -NORTH),
        ("-0 30", "latitude", -0.5),
        ("5°3", "latitude", 5.05),
        ("–33,5", "latitude", -33.5),
    ],
)
def test_sign_and_hemisphere(text, axis, degrees):
    assert parse_coordinate(text, axis) == pytest.approx(degrees)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("51°61′", "61 minutes, but they must be below 60"),
        ("51 19 73", "73 seconds"),
        ("51.3°19′", "decimals before its last part|both coordinates"),
        ("51°37″", "not a number of degrees"),
        ("25.892 E", "is a longitude; are latitude and longitude swapped"),
        ("117.5", "out of range.*swapped"),
        ("511937N", "digits run together"),
        ("-51 S", "both a sign and a hemisphere"),
        ("51.3 п. ш.", "no certain hemisphere"),
        ("51.3 С", "no certain hemisphere"),  # north in Russian, but it sounds like S
        ("51.327, 25.892", "holds both coordinates"),
    ],
)
def test_an_ambiguous_latitude_is_refused_with_the_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_coordinate(text, "latitude")


@pytest.mark.parametrize(
    "text",
    [
        *("51.32694, 25.89194", "51.32694 25.89194", "51,32694; 25,89194", "51,32694, 25,89194"),
        *("(51.32694,25.89194)", "51°19′37″N 25°53′31″E", "51°19′37″N25°53′31″E", "25°53′31″E, 51°19′37″N"),
        *("N51 19.6167 E25 53.5167", "51 19 37 25 53 31", "51°19′37″ пн. ш. 25°53′31″ сх. д."),
    ],
)
def test_both_coordinates_in_one_text(text):
    assert parse_coordinate_pair(text) == pytest.approx((NORTH, EAST), abs=1e-5)


@pytest.mark.parametrize("text", ["51,33", "51.3", "51 19 25", "51.3N 25.9N", "51,33,25"])
def test_a_text_that_is_no_certain_pair_is_refused(text):
    with pytest.raises(ValueError, match="write them as in"):
        parse_coordinate_pair(text)


@settings(max_examples=200)
@given(st.text("0159 .,:-°′″NSEdmпнш", max_size=14))
def test_any_text_gives_a_latitude_in_range_or_a_cause(text):
    try:
        outcome = abs(parse_coordinate(text, "latitude")) <= 90
    except ValueError as cause:
        outcome = str(cause).startswith(("'", text))
    assert outcome
