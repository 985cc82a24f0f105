import math
from dataclasses import replace

import numpy as np
import pytest

from scpt.config.calibration import Calibration
from scpt.config.calibration_file import CalibrationFile, read_calibration_file, write_calibration_file
from scpt.model.events import BandRatio, TypeFeatures
from scptlearn.calibration.source_types import learn_types
from support.measurements import observed
from support.sources import analysed, located, source_at


def events(ripple, blast_km=(80, 120), blast_snr=(0.7, 1.3)):
    """Return 30 of each type. P/S and Rg follow only distance and size, and blasts add `ripple`."""
    random, found = np.random.default_rng(0), []
    for number in range(60):
        is_blast = number % 2
        km = random.uniform(*(blast_km if is_blast else (80, 120)))
        log_snr = random.uniform(*(blast_snr if is_blast else (0.7, 1.3)))
        noise = random.normal(0, 0.05, 3)
        one = observed(number, 0, distance_km=km)
        features = TypeFeatures(log_snr, log_snr + noise[0], is_blast * ripple + 2 * noise[1])
        bands = (BandRatio(4.0, 9.0, -0.5 + 2 * math.log10(km / 100) + noise[2]),)
        known = replace(one.known, type="explosion" if is_blast else "earthquake")
        found.append(
            replace(one, known=known, pick=replace(one.pick, p_over_s=bands, type_features=features))
        )
    return found


@pytest.fixture(scope="module")
def model():
    return learn_types(events(0.5))[0]


def type_of(model, ripple, km=100, log_snr=1.0, magnitude=2.5):
    measured = {
        "p_over_s": (BandRatio(4.0, 9.0, -0.5),),
        "type_features": TypeFeatures(log_snr, None, ripple),
    }
    message = analysed(source_at(km, 0, magnitude=magnitude), **measured)
    (event,) = located(message, calibrations={".HH": Calibration(type_model=model)})
    assert (event.origins[0].type, event.origins[0].type_evidence) == (event.type, event.type_evidence)
    return event.type, event.type_evidence


@pytest.mark.parametrize(
    ("ripple", "expected"), [(0.5, "explosion"), (0.0, "earthquake"), (0.25, "undecided")]
)
def test_learned_model_decides_when_it_is_sure_and_says_by_what(model, ripple, expected):
    kind, evidence = type_of(model, ripple)
    assert kind == expected
    assert "the station's past events" in evidence
    assert evidence.endswith("mostly by spectral ripple") == (expected != "undecided")


@pytest.mark.parametrize("unseen", [{"km": 250}, {"km": 40}, {"log_snr": 2.2}])
def test_nothing_is_decided_at_a_distance_or_size_that_was_not_seen(model, unseen):
    kind, evidence = type_of(model, 0.5, **unseen)
    assert kind == "undecided"
    assert "has not seen both types" in evidence


@pytest.mark.parametrize("magnitude", [4.5, 6.8])
def test_too_large_is_not_overruled(model, magnitude):
    kind, evidence = type_of(model, 0.5, magnitude=magnitude)
    assert (kind, evidence[:9]) == ("earthquake", "too large")


@pytest.mark.parametrize("only", [{}, {"blast_km": (115, 140)}, {"blast_snr": (0.3, 0.8)}])
def test_blasts_that_are_only_farther_or_smaller_teach_nothing(only):
    assert learn_types(events(0.0, **only))[0] is None


def test_smaller_ml_gives_the_blasts_away_whatever_their_snr():
    sized = [
        replace(one, known=replace(one.known, ml=2.5 - (one.known.type == "explosion") + number / 100))
        for number, one in enumerate(events(0.5))
    ]
    assert learn_types(sized)[0] is None


def test_blasts_with_no_earthquake_nearby_cannot_be_judged():
    found, (row,) = learn_types(events(0.5, blast_km=(300, 320)))
    assert found is None
    assert "there are 0 of 30 and 0 of 30" in row.finding


def test_model_is_stored(model, tmp_path):
    path = write_calibration_file(
        tmp_path, CalibrationFile("XX", "MALN", {".BH": Calibration(type_model=model)})
    )
    assert read_calibration_file(path).sensors[".BH"].type_model == model
