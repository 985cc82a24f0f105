import pytest

from scpt.model.times import parse_iso
from scpt.parsing.working_hours import parse_working_hours

OFFICE = tuple((day * 1440 + 540, 480) for day in range(5))


@pytest.mark.parametrize(
    "text",
    [
        "Mon-Fri 09:00-17:00 Europe/Kyiv",
        "mon – fri, 9.00 — 17.00 (Kyiv time)",
        "Monday to Friday from 9am to 5 p.m. EET",
        "9-17 weekdays, Kyiv",
        "Mo,Tu,We/Th & Fr 0900-1700 EET/EEST",
        "Пн.–Пт.: 9:00–17:00 за київським часом",
        "з понеділка по п’ятницю з 9 до 17 год., Київ",
        "робочі дні 9-13; будні 13-17 Kyiv",
    ],
)
def test_spellings_of_office_hours(text):
    hours, office = parse_working_hours(text), parse_working_hours("Mon-Fri 9-17", "Kyiv")
    assert sorted(office.spans) == list(OFFICE)
    times = range(1_720_000_020, 1_720_000_020 + 7 * 86400, 900)
    assert list(map(hours.hold, times)) == list(map(office.hold, times))


@pytest.mark.parametrize(
    ("text", "time", "holds"),
    [
        ("Mon-Fri 9-17 Kyiv", "2024-01-15T06:30:00Z", False),
        ("Mon-Fri 9-17 Kyiv", "2024-07-15T06:30:00Z", True),
        ("Mon-Fri 9-17 UTC+2", "2024-07-15T06:30:00Z", False),
        ("Sun 22:00-02:00 UTC", "2024-01-15T01:00:00Z", True),
        ("Sun 22:00-02:00 UTC", "2024-01-14T01:00:00Z", False),
        ("Fri-Mon UTC", "2024-01-14T01:00:00Z", True),
        ("Fri-Mon UTC", "2024-01-16T01:00:00Z", False),
        ("Mon 9-12, 14-16, Sat 1-3 pm UTC-5", "2024-01-13T19:00:00Z", True),
        ("Mon 9-12, 14-16, Sat 1-3 pm UTC-5", "2024-01-15T18:00:00Z", False),
        ("UTC 9-17", "2024-01-15T16:00:00Z", True),
        ("24/7", "2024-01-15T16:00:00Z", True),
    ],
)
def test_summer_time_midnight_and_several_spans(text, time, holds):
    assert parse_working_hours(text).hold(parse_iso(time)) == holds


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Mon-Fri 9-17", "names no time zone"),
        ("Mon-Fri 9-5 Kyiv", "afternoon or the next morning"),
        ("Mon-Fri 9-25 Kyiv", "no such time of day"),
        ("Mon-Fry 9-17 Kyiv", "'Fry Kyiv', which is no day"),
        ("daily except Sun 9-17 UTC", "no day and no known time zone"),
        ("Mon 14:00 UTC", "cannot be read from '14:00 UTC'"),
        ("Mon 9-17 Sat UTC", "which hours belong to which days"),
        ("Mon 9-17 UTC; Tue 9-17 Kyiv", "no known time zone"),
        ("Kyiv", "neither days nor hours"),
    ],
)
def test_what_is_unclear_is_refused_with_its_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_working_hours(text)
