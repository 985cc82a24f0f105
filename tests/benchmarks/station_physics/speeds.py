"""The errors on real records, each left out of what was learned."""

import math
from collections import defaultdict

import numpy as np

from scpt.config.calibration import Calibration
from scpt.config.settings import StationSettings
from scpt.earth.travel_times import load_model
from scptlearn.calibration.distance_and_magnitude import ml_residual
from scptlearn.calibration.from_events import _with_distances, _with_magnitudes

BY_STATION = "aegean_m6", "ridgecrest", "colombia_mesetas"
AS_ONE_STATION = "germany_grsn", "mexico_ssn", "iberia", "wyoming_blasts"
MIN_RECORDS, FOLDS, CRUST_KM = 9, 16, 35
SETTINGS = StationSettings()


def speeds(recordings):
    print("records, and the median error with no calibration, the factor and the constant, and everything")
    for name in BY_STATION:
        _print_errors(name, recordings.by_sensor(name))
    for name in AS_ONE_STATION:
        _print_errors(name, [sorted(recordings.pooled(name), key=lambda one: one.known.origin_time)])


def _print_errors(name, sensors):
    errors = defaultdict(list)
    for measurements in (each for each in sensors if len(each) >= MIN_RECORDS):
        events = list(dict.fromkeys(one.known.event_id for one in measurements))
        for left_out in np.array_split(events, min(len(events), FOLDS)):
            others = [one for one in measurements if one.known.event_id not in left_out]
            learned = _with_distances(others, SETTINGS, Calibration(), False)[0]
            learned = _with_magnitudes(others, SETTINGS, learned, False)[0]
            for one in (each for each in measurements if each.known.event_id in left_out):
                for quantity, three in _errors(one, learned):
                    errors[quantity].append(three)
    for quantity, rows in sorted(errors.items()):
        print(f"{name:18}{quantity:12}{len(rows):4}", np.nanmedian(np.abs(rows), 0).round(2), flush=True)


def _errors(one, learned):
    """Yield nothing for an event below the crust, or so near that its depth decides."""
    known, km = one.known, one.known.distance_km
    if known.depth_km > CRUST_KM or km < 1.5 * max(known.depth_km, 10):
        return
    plain, factor = load_model(), learned.crust.factor if learned.crust else learned.distance_factor
    models = (plain, 1.0), (plain, factor), (learned.travel_times(plain), learned.distance_factor)
    travel_s, depth_km = one.pick.time - known.origin_time, float(round(known.depth_km))
    yield "P, s", [travel_s - model.at(depth_km).time("P", km / scale) for model, scale in models]
    if one.pick.readings:
        read_km = (
            scale * model.at(10.0).distance("S", one.pick.readings[0].delay_s) for model, scale in models
        )
        yield "distance, %", [100 * (each / km - 1) for each in read_km]
    if (residual := ml_residual(one, SETTINGS)) is not None:
        rest = residual - learned.magnitude_correction
        path = learned.attenuation.at(math.hypot(km, known.depth_km)) if learned.attenuation else 0.0
        yield "ML", [residual, rest, rest - path]
