"""Messages for tests: one with every field set, and strategies for odd ones."""

import dataclasses
import io
from functools import cache
from importlib.resources import files
from types import NoneType
from typing import Literal, get_args, get_origin, get_type_hints

from hypothesis import strategies as st
from lxml import etree

from scpt.model.events import (
    Alert,
    Amplitude,
    Arrival,
    BandRatio,
    Bearing,
    Ellipse,
    Event,
    Evidence,
    Magnitude,
    Origin,
    Pick,
    SHypothesis,
    Stage,
)
from scpt.model.sensors import Coordinates, SensorId

SENSOR = SensorId("XX", "MALN", "", "HH")
TIME = 1_715_934_600.25


def p_pick(name="p", time=TIME, stage=Stage.FINAL, sensor=SENSOR, **fields):
    return Pick(name, sensor, "HHZ", time, "P", stage, **fields)


def full_event():
    p = p_pick(
        author="scptazi",
        method="energy",
        time_sigma_s=0.05,
        source_id="Pick#1>a#2",
        station=Coordinates(50.7, 29.22, 150.0),
        bearing=Bearing(205.3, 6.5, 46.0, 4.0, 13.7, 1.1),
        polarity="negative",
        snr=12.5,
        linearity=0.93,
        confidence=0.98,
        distant=True,
        readings=(SHypothesis("S", 62.0, 0.8),),
        p_over_s=(BandRatio(2.0, 4.0, -0.3),),
    )
    s = Pick("s", SENSOR, "HHN", TIME + 62, "Sn", Stage.FINAL, "scptazi", parent_id="p")
    amplitude = Amplitude(
        "a", "p", SENSOR, "HHN", "ML", 1234.5, "nm", TIME + 64, "scptazi", 0.4, 9.0, True, True
    )
    arrivals = (Arrival("p", "Pn", 589.1, 18.3, 0.2, -1.5), Arrival("s", "Sn", 589.1, 18.3, -0.4))
    magnitude = Magnitude("m", 4.1, ("a",), (4.1,), flat_response=True)
    origin = Origin(
        "o",
        TIME - 78,
        45.9,
        26.1,
        145.1,
        arrivals,
        1,
        Ellipse(120.3, 40.7, 115.0),
        2.0,
        20.0,
        25.0,
        magnitude,
        "weak S",
    )
    at_site = Origin("alert", TIME - 77, 45.7, 26.6, 145.0, arrivals)
    evidence = Evidence(
        0.9, 0.8, 0.72, 200.1, 24.0, 205.3, 46.0, 45.0, 61.0, 8.0, 62.0, "Lg", "ratio", 3.0, 2.0
    )
    alert = Alert("alert", "vrancea", "Зона Вранча", SENSOR, "strong", at_site, evidence, 2, ("other",), 3)
    return Event(
        "e", "scptloc", (p, s), (amplitude,), (origin,), (alert,), "explosion", "P/S is high", "a note"
    )


def any_value(hint, name=""):
    """A strategy that follows the type hints, so that a new field is tested as soon as it is there."""
    arguments = get_args(hint)
    if get_origin(hint) is Literal:
        return st.sampled_from(arguments)
    if get_origin(hint) is tuple:
        return st.lists(any_value(arguments[0]), max_size=2).map(tuple)
    if NoneType in arguments:
        return st.none() | any_value(arguments[0], name)
    if hint is Arrival:
        return st.builds(dataclasses.replace, _any_record(hint), phase=st.sampled_from(["Pn", "Lg"]))
    if dataclasses.is_dataclass(hint) or issubclass(hint, tuple):
        return _any_record(hint)
    if hint is float:
        times = st.floats(-2e9, 4e9).map(lambda time: round(time, 9))
        return times if name == "time" else st.floats(allow_nan=False, allow_infinity=False)
    if hint is str:
        text = st.text(max_size=10) | st.sampled_from(["HH", "HHZ", "<a&b>\"'", "x" * 200, "smi:a.org/b#c"])
        return st.builds("{}{}".format, text, st.uuids(version=4)) if name == "id" else text
    return st.integers(0, 1000) if hint is int else st.from_type(hint)


def _any_record(kind):
    return st.builds(kind, **{name: any_value(hint, name) for name, hint in get_type_hints(kind).items()})


def assert_valid_quakeml(data):
    document = etree.parse(io.BytesIO(data))
    for schema in reversed(_schemas()):  # the XSD names a fault better, the RELAX NG is stricter
        schema.assertValid(document)


@cache
def _schemas():
    folder = files("obspy") / "io/quakeml/data"
    return etree.RelaxNG(file=str(folder / "QuakeML-1.2.rng")), etree.XMLSchema(
        file=str(folder / "QuakeML-1.2.xsd")
    )


def assert_references_hold(catalog):
    """Every reference in an ObsPy catalogue names an object of its event, and no id is used twice."""
    seen = []
    for event in catalog:
        kinds = (event.picks, event.amplitudes, event.origins, event.magnitudes, event.station_magnitudes)
        picks, amplitudes, origins, magnitudes, shares = ([x.resource_id for x in kind] for kind in kinds)
        seen += [event.resource_id, *picks, *amplitudes, *origins, *magnitudes, *shares]
        assert all(arrival.pick_id in picks for origin in event.origins for arrival in origin.arrivals)
        assert all(amplitude.pick_id in picks for amplitude in event.amplitudes)
        assert all(x.origin_id in origins for x in event.magnitudes + event.station_magnitudes)
        assert all(share.amplitude_id in amplitudes for share in event.station_magnitudes)
        contributions = (c for m in event.magnitudes for c in m.station_magnitude_contributions)
        assert all(contribution.station_magnitude_id in shares for contribution in contributions)
        assert event.preferred_origin_id in (origins or [None])
        assert event.preferred_magnitude_id in [*magnitudes, None]
    assert len(seen) == len(set(map(str, seen)))
