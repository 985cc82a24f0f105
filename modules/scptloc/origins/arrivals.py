"""Names a signal's picks as the phases of an origin, and gives their residuals."""

import math
from collections.abc import Iterator
from operator import itemgetter

from scpt.analysis.fitted import fitted
from scpt.earth.geodesy import angle_difference, wrap
from scpt.earth.travel_times import Phase
from scpt.model.events import Arrival
from scptloc.signals.merging import MergedSignal
from scptloc.signals.station import Station

MAX_CRUST_ERRORS, SLACK_S = 3.0, 0.6
"""A later pick fits a phase if its delay errs by at most so many errors of the crust, plus these seconds."""


def arrivals_of(
    signal: MergedSignal,
    station: Station,
    time: float,
    depth_km: float,
    distance_km: float,
    azimuth_deg: float | None,
    backazimuth_deg: float | None = None,
) -> Iterator[Arrival]:
    """Yield the arrival of P, and of each later pick that fits the travel time of some phase of its kind."""
    curves, p = station.model.at(depth_km), signal.p
    read_km = distance_km / station.calibration.distance_factor
    path = round(distance_km, 2), None if azimuth_deg is None else wrap(round(wrap(azimuth_deg), 2))
    off_deg = None
    if p.bearing and backazimuth_deg is not None:
        off_deg = round(angle_difference(p.bearing.backazimuth_deg, backazimuth_deg), 1)
    travel_s = curves.time("P", read_km)
    yield Arrival(p.id, curves.name("P", read_km), *path, round(p.time - time - travel_s, 3), off_deg)
    for pick in signal.later:
        phases: tuple[Phase, ...] = ("Pg",) if pick.phase[:1] == "P" else ("S", "Lg")
        delays = ((curves.time(phase, read_km) - travel_s, phase) for phase in phases)
        fits = [(abs(pick.time - p.time - due_s), due_s, name) for due_s, name in delays]
        if fits := [fit for fit in fits if not math.isnan(fit[0])]:
            miss_s, delay_s, phase = min(fits, key=itemgetter(0))
            if miss_s <= MAX_CRUST_ERRORS * fitted().crust_error * delay_s + SLACK_S:
                residual_s = round(pick.time - time - travel_s - delay_s, 3)
                yield Arrival(pick.id, curves.name(phase, read_km), *path, residual_s)
