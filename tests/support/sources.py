"""What scptazi and scptmon would send for a source, made from travel times with no waveforms."""

import math
from dataclasses import dataclass, replace

from scpt.analysis.source.estimate import SourceEstimate
from scpt.config.settings import Configuration, StationSettings
from scpt.earth.geodesy import destination, distance_and_azimuth, wrap
from scpt.earth.travel_times import load_model
from scpt.model.collector import EventCollector
from scpt.model.events import (
    Alert,
    Amplitude,
    Arrival,
    Bearing,
    Event,
    Evidence,
    Origin,
    Pick,
    SHypothesis,
    SourceClassification,
    Stage,
)
from scpt.model.ids import derived_id, pick_id
from scpt.model.sensors import Coordinates, Sensor, SensorId
from scptloc.locator import Locator
from scptmon.site_table import SiteTable

MALYN = Coordinates(50.70, 29.22)
NOON = 1_700_000_000.0


@dataclass(frozen=True)
class Source:
    coordinates: Coordinates
    depth_km: float = 10.0
    time: float = NOON
    magnitude: float = 3.0

    def miss_km(self, origin):
        return distance_and_azimuth(
            self.coordinates, Coordinates(origin.latitude, origin.longitude)
        ).distance_km

    def is_within_ellipse(self, origin):
        miss_km, azimuth_deg = distance_and_azimuth(
            Coordinates(origin.latitude, origin.longitude), self.coordinates
        )
        angle, ellipse = math.radians(azimuth_deg - origin.ellipse.azimuth_deg), origin.ellipse
        return (
            miss_km * math.hypot(math.cos(angle) / ellipse.major_km, math.sin(angle) / ellipse.minor_km) <= 1
        )


def source_at(distance_km, backazimuth_deg, **others):
    return Source(destination(MALYN, distance_km, backazimuth_deg), **others)


def analysed(
    source,
    code="MALN",
    coordinates=MALYN,
    *,
    band="HH",
    late_s=0.0,
    turn_deg=0.0,
    stretch=1.0,
    shear="S",
    **fields,
):
    """scptazi's final word. `fields` replace those of the P pick."""
    sensor = SensorId("XX", code, "", band)
    distance_km, backazimuth_deg = distance_and_azimuth(coordinates, source.coordinates)
    curves = load_model().at(source.depth_km)
    time = round(source.time + curves.time("P", distance_km) + late_s, 3)
    p = Pick(
        pick_id(sensor, time), sensor, band + "Z", time, "P", Stage.FINAL, "scptazi", station=coordinates
    )
    p = replace(p, bearing=Bearing(wrap(backazimuth_deg + turn_deg), 8.0), confidence=0.99)
    later = ()
    if shear:
        delay_s = round(stretch * curves.delay(shear, distance_km), 3)
        p = replace(p, readings=(SHypothesis(shear, delay_s, 0.95),))
        later = (later_pick(p, shear, delay_s),)
    km = math.hypot(distance_km, source.depth_km)
    nanometres = 10 ** (source.magnitude - 1.11 * math.log10(km) - 0.00189 * km + 2.09)
    name = derived_id(p.id, "amplitude", "ML")
    amplitude = Amplitude(name, p.id, sensor, band + "N", "ML", nanometres, "nm", time, "scptazi")
    return Event(derived_id(p.id, "event"), "scptazi", (replace(p, **fields), *later), (amplitude,))


def later_pick(p, phase, delay_s):
    time = round(p.time + delay_s, 3)
    return Pick(
        derived_id(p.id, phase),
        p.sensor,
        p.channel[:2] + "N",
        time,
        phase,
        p.stage,
        p.author,
        parent_id=p.id,
    )


def alerted(source, code="MALN", coordinates=MALYN, *, site="plant", grade="probable", **others):
    """scptmon's word, with a P, an S and an amplitude of its own."""
    seen = analysed(source, code, coordinates, **others)
    p, delay_s = seen.picks[0], seen.picks[0].readings[0].delay_s
    p = replace(p, stage=Stage.MONITORED, author="scptmon", readings=())
    s = later_pick(p, "S", delay_s)
    distance_km, backazimuth_deg = distance_and_azimuth(coordinates, source.coordinates)
    arrivals = Arrival(p.id, "P", distance_km, time_residual_s=0.0), Arrival(s.id, "S", distance_km)
    name = derived_id(p.id, "site", site)
    origin = Origin(name, source.time, *source.coordinates[:2], source.depth_km, arrivals)
    evidence = Evidence(
        0.9, 0.9, 0.81, backazimuth_deg, 25.0, backazimuth_deg, 40.0, 40.0, delay_s, 3.0, delay_s
    )
    amplitude = replace(seen.amplitudes[0], id=derived_id(p.id, "site-amplitude", "ML"), author="scptmon")
    alert = Alert(name, site, site, p.sensor, grade, origin, evidence)
    return Event(seen.id, "scptmon", (p, s), (amplitude,), alerts=(alert,))


def located(*messages, **settings):
    """The final events once scptloc has had the messages; `settings` are those of MALN."""
    locator = Locator(Configuration({("XX", "MALN"): StationSettings("XX", "MALN", **settings)}))
    collector = EventCollector()
    for message in messages:
        for event in (message, *locator.on_message(message)):
            collector.add(event)
    return collector.events()


def p_pick():
    return Pick("p", SensorId("XX", "MALN", "", "HH"), "HHZ", NOON, "P", Stage.FINAL)


def estimate_of(backazimuth_deg, sigma_deg, *hypotheses, regional=1.0, pending=0.0, elapsed_s=60.0):
    """Each hypothesis is a delay of S with its probability."""
    return SourceEstimate(
        replace(
            p_pick(),
            bearing=Bearing(backazimuth_deg, sigma_deg),
            readings=tuple(SHypothesis("S", *each) for each in hypotheses),
            shares=SourceClassification(elapsed_s, regional, 0.0, pending),
        )
    )


def watching(*sites, **settings):
    sensor = Sensor(p_pick().sensor, 100.0, "HHZ", "HHN")
    return SiteTable(StationSettings("XX", "MALN", *MALYN[:2], sites=sites, **settings), sensor)
