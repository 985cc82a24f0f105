import csv
import math
from dataclasses import replace
from statistics import median
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scpt.config.calibration import Calibration
from scpt.config.settings import Configuration, LocSettings, StationSettings
from scpt.earth.magnitude_scales import SCALES
from scpt.model.events import by_id
from scpt.model.times import parse_iso
from scptdesk import api
from scptloc.origins.magnitudes import StationDistance, with_magnitudes
from scptloc.signals.merging import MergedSignal
from support import stages


def sight(ml, name="a", km=100.0, **fields):
    """A station whose amplitude gives an ML at 100 km."""
    value = 10 ** (ml - SCALES["iaspei"].magnitude(1.0, 100.0))
    amplitude = replace(stages.AMPLITUDES[2], id=name, value=value, **fields)
    station = SimpleNamespace(settings=StationSettings(), calibration=Calibration())
    return StationDistance(MergedSignal(stages.FINAL_P, amplitudes=(amplitude,)), station, km)


def sizes(*sights):
    return {each.type: each.value for each in with_magnitudes(stages.ORIGIN, sights).magnitudes}


def test_a_clipped_record_gives_a_lower_bound_and_no_ml():
    assert sizes(sight(4.8, clipped=True)) == {"Mmin": 4.8}


def test_an_ml_that_may_have_saturated_is_also_a_lower_bound():
    assert sizes(sight(5.9)) == {"ML": 5.9}
    assert sizes(sight(6.2)) == {"ML": 6.2, "Mmin": 6.2}


def test_clipped_stations_raise_the_bound_and_never_lower_it():
    clipped = sight(5.8, "b", clipped=True), sight(6.4, "c", clipped=True)
    assert sizes(sight(5.0), *clipped) == {"ML": 5.0, "Mmin": 5.8}
    assert sizes(sight(6.9), *clipped) == {"ML": 6.9, "Mmin": 6.9}
    assert sizes(sight(5.0), sight(4.0, "b", clipped=True)) == {"ML": 5.0}


@given(st.lists(st.tuples(st.floats(2, 5.9), st.just(0) | st.floats(0, 2)), min_size=1, max_size=7))
def test_the_bound_never_exceeds_the_ml_that_unclipped_records_would_have_given(stations):
    sights = (sight(ml - lost, str(n), clipped=lost > 0) for n, (ml, lost) in enumerate(stations))
    assert sizes(*sights).get("Mmin", 0) <= median(ml for ml, _ in stations) + 0.011


def test_a_magnitude_is_provisional_while_one_of_its_amplitudes_is():
    early = with_magnitudes(stages.ORIGIN, [sight(6.1, provisional=True), sight(6.3, "b")])
    assert [each.provisional for each in early.magnitudes] == [True, True]
    assert not with_magnitudes(stages.ORIGIN, [sight(3)]).magnitude.provisional


def test_there_is_no_magnitude_beyond_the_scale():
    assert sizes(sight(3, km=1001), sight(3, "b", km=1001, clipped=True)) == {}


def german_origins(folder):
    """Yield each record's row, with its single-station origin on the Swiss scale and its ML amplitude."""
    with (folder / "records.csv").open() as file:
        rows = list(csv.DictReader(file))
    codes = {(row["network"], row["station"]) for row in rows}
    stations = {code: StationSettings(*code, loc=LocSettings(ml_scale="switzerland")) for code in codes}
    for event in api.run(folder / "waveforms", folder / "stations.xml", Configuration(stations)).events:
        for origin in (each for each in event.origins if each.station_count == 1 and each.magnitude):
            p = by_id(event.picks)[origin.arrivals[0].pick_id]
            for row in rows:
                if p.sensor.station == row["station"] and abs(p.time - parse_iso(row["p_predicted"])) < 12:
                    yield row, origin, by_id(event.amplitudes)[origin.magnitude.amplitude_ids[0]]


def median_errors(pairs):
    """Return the median error of all records, and of those beyond 250 km."""
    errors = [(float(row["distance_km"]), abs(ml - float(row["magnitude"]))) for row, ml in pairs]
    return tuple(round(median(error for km, error in errors if km > least), 2) for least in (0, 250))


@pytest.mark.reference
def test_the_swiss_scale_fits_the_german_records(reference_data):
    """With -s it prints the table of docs/development/magnitudes.md."""
    found = list(german_origins(reference_data / "events/germany_grsn"))
    for name, scale in SCALES.items():
        pairs = (
            (
                row,
                scale.magnitude(amplitude.value, math.hypot(origin.arrivals[0].distance_km, origin.depth_km)),
            )
            for row, origin, amplitude in found
        )
        print(f"\n| `{name}` |", " | ".join(f"{error:.2f}" for error in median_errors(pairs)), "|", end="")
    for column in ("event_id", "station"):
        for key in sorted({row[column] for row, *_ in found}):
            own = (o.magnitude.value - float(row["magnitude"]) for row, o, _ in found if row[column] == key)
            print(f"\n{key}: {median(own):+.2f}", end="")
    overall, far = median_errors((row, origin.magnitude.value) for row, origin, _ in found)
    assert len(found) >= 20
    assert overall <= 0.4
    assert far <= 0.3
