"""A station with several sensors raises one alert."""

from dataclasses import replace
from itertools import permutations

import pytest

from scpt.config.settings import Configuration
from scptdesk.database.connection import Database
from scptdesk.database.events import add_events
from scptloc.locator import Locator
from support.desk import rows
from support.sources import alerted, located, source_at

SOURCE = source_at(240, 286)


def parts(clipped=(), bands=("BH", "HH", "HN")):
    """The accelerometer is the noisiest, and picks P two seconds late."""
    sent = [alerted(SOURCE, band=band, late_s=2.0 * (band == "HN")) for band in bands]
    return [
        replace(event, amplitudes=(replace(event.amplitudes[0], clipped=band in clipped),))
        for band, event in zip(bands, sent, strict=True)
    ]


@pytest.mark.parametrize(
    ("sent", "band"),
    [
        (parts(), "HH"),
        (parts(clipped=("HH",)), "BH"),
        (parts(clipped=("BH", "HH")), "HN"),
        (parts(clipped=("BH", "HH", "HN")), "HN"),
        (parts(bands=("HN", "EH")), "EH"),
    ],
)
def test_the_best_velocity_sensor_alerts_or_the_accelerometer_where_that_clips(sent, band):
    (event,) = located(*sent)
    assert [alert.sensor.band for alert in event.alerts] == [band]
    assert sum(pick.is_first_arrival for pick in event.picks) == len(sent)


@pytest.mark.parametrize("change", [{"grade": "p-only"}, {"withdrawn": True}])
def test_the_best_sensor_does_not_silence_one_that_says_more(change, tmp_path):
    best, other = parts(bands=("HH", "HN"))
    best = replace(best, alerts=(replace(best.alerts[0], **change),))
    assert [alert.sensor.band for event in located(best, other) for alert in event.alerts] == ["HN"]
    with Database.open(tmp_path / "desk.db") as database:  # while scptloc is away
        add_events(database, [best, other])
        assert (rows(database)[-1].sensor, rows(database)[-1].grade) == ("XX.MALN..HN", "probable")


def test_the_desk_has_one_alert_at_every_moment_whichever_sensor_speaks_first(tmp_path):
    for number, sent in enumerate(permutations(parts())):
        locator = Locator(Configuration())
        with Database.open(tmp_path / f"{number}.db") as database:
            database.execute("PRAGMA synchronous = OFF")
            for message in (each for part in sent for each in (part, *locator.on_message(part))):
                add_events(database, [message])
                assert [row.number for row in rows(database)] == [1]
            assert rows(database)[0].sensor == "XX.MALN..HH"
