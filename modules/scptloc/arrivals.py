"""Names a signal's picks as the phases of an origin."""

import math
from collections.abc import Iterator
from operator import itemgetter

from scpt.analysis.fitted import fitted
from scpt.earth.geodesy import angle_difference, wrap
from scpt.earth.travel_times import Phase
from scpt.model.events import Arrival
from scptloc.signal import Signal
from scptloc.station import Station

FITS_ERRORS, FITS_S = 3.0, 0.6
"""A later pick is a phase if its delay errs by at most so many errors of the crust, and this much more."""


def arrivals_of(
    signal: Signal,
    station: Station,
    time: float,
    depth_km: float,
    distance_km: float,
    azimuth_deg: float | None,
    backazimuth_deg: float | None = None,
) -> Iterator[Arrival]:
    """Yield the P, and each later pick that lies where some phase of its kind should."""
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
        fits = [(abs(pick.time - p.time - delay_s), delay_s, phase) for delay_s, phase in delays]
        for miss_s, delay_s, phase in sorted(
            (fit for fit in fits if not math.isnan(fit[0])), key=itemgetter(0)
        )[:1]:
            if miss_s <= FITS_ERRORS * fitted().crust_error * delay_s + FITS_S:
                residual_s = round(pick.time - time - travel_s - delay_s, 3)
                yield Arrival(pick.id, curves.name(phase, read_km), *path, residual_s)
