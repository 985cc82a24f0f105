import math

import pytest

from scpt.config.settings import Configuration
from scpt.earth.geodesy import angle_difference, destination, distance_and_azimuth
from scpt.model.sensors import Coordinates
from scptdesk.database import findings
from scptdesk.database.events import add_waveforms
from scptdesk.review.records import Records
from scptdesk.review.relocation import Reading, missed_event, relocate
from scptlearn.calibration.confirmed import confirmed_measurements
from scptlearn.synthetic import START, Source, synthesize
from support.desk import OFFICER, TIME

SOURCE = Source.towards(30, 150, START + 20)
EPICENTRE = Coordinates(SOURCE.latitude, SOURCE.longitude)


class Archive:
    """Four stations around the source."""

    def __init__(self):
        places = (destination(EPICENTRE, 150 + 10 * n, 90 * n) for n in range(4))
        made = (
            synthesize([SOURCE], duration_s=110, rate_hz=20, coordinates=at, station=f"S{n}", seed=n)
            for n, at in enumerate(places)
        )
        self.records, self.inventory = {record.sensor.id: record for record in made}, self

    def __call__(self, sensor, start, end):
        return self.records[sensor].blocks()

    def coordinates(self, network, station, at):
        return self.records[network, station, "", "BH"].sensor.coordinates


@pytest.mark.parametrize(("count", "exact"), [(2, False), (4, True)])
def test_stations_are_located_jointly_and_teach_directions_only_if_their_times_decide(database, count, exact):
    archive = Archive()
    truths = {sensor: record.truths[0] for sensor, record in list(archive.records.items())[:count]}
    readings = [Reading(sensor, each.p_time, {"S": each.s_time}) for sensor, each in truths.items()]
    found, waveforms = relocate(None, readings, None, Records(database, archive, Configuration()), "I", TIME)
    origin = found.origin
    assert origin.station_count == len(origin.magnitude.station_values) == count
    assert distance_and_azimuth(EPICENTRE, Coordinates(origin.latitude, origin.longitude)).distance_km < 6
    add_waveforms(database, waveforms)
    findings.add_review(database, missed_event(found), found, OFFICER, "")
    taught, _ = confirmed_measurements(database.path, type(database).open, Configuration(), (0, math.inf))
    assert [lesson.known.exact for (lesson,) in taught.values()] == [exact] * count
    for sensor, (lesson,) in taught.items():
        assert abs(angle_difference(lesson.known.backazimuth_deg, truths[sensor].backazimuth_deg)) < 3
