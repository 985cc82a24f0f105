"""The likelihood of trial sources, given each station's P time, direction and S delay.

Direction and delay count as the station's own source estimate says. Only the errors of P times, which one
station cannot know, are modelled here. Arrays have a row for each station and a column for each cell.
"""

import math
from functools import lru_cache
from typing import NamedTuple, cast
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from scpt.analysis.source import student
from scpt.analysis.source.estimate import LOG_RANGE
from scpt.earth.geodesy import EARTH_RADIUS_KM
from scpt.earth.profiles import MAX_DEPTH_KM
from scpt.earth.station_crust import StationModel
from scpt.earth.travel_times import VelocityModel
from scpt.numerics.arrays import Floats
from scptloc.joint.grid_cells import Cells, apart_km, frame_at
from scptloc.observation import Group, Observation

P_SCALE_S = 0.1
"""The scale of a P residual after 1 s of travel. It grows as the root of the time, like a random walk."""
STATION_DELAY_S = 0.15
"""What a station's height and ground add to that scale, as the model knows neither."""
LATE_PICKS, LATE_BY = 0.1, 0.15
"""The fraction of picks that miss an emergent first P, and their mean lag over the travel time, as Pg's."""
WRONG_CLOCKS, WRONG_CLOCK_S = 0.01, 10.0
"""The fraction of P times that are off in either direction, and the scale of their error."""
WRONG_ESTIMATES = 0.1
"""The fraction of directions, of delays and of whole estimates that are wrong, whatever their sigma."""
ALIKE_PATHS = 0.5
"""Two stations share their errors if they are closer together than this fraction of their distance."""

_CRUST_KM_S = 6.0
_SECTORS_DEG = np.linspace(-180, 180, 721)
_MIN_DELAY_S, _MAX_DELAY_S = 0.1, 400.0
_LOG_DELAYS = np.linspace(math.log(_MIN_DELAY_S), math.log(_MAX_DELAY_S), 1200)
_DISTANCES, _DEPTHS, _FARTHEST_KM = 512, 192, 5000.0


class Rays(NamedTuple):
    """What each cell predicts at each station."""

    origin_times_s: Floats
    """The origin time that each P time implies, in seconds after the group's first P."""
    variances_s2: Floats
    """The variance of that time: the squared scale of a residual, plus what the size of the cell adds."""
    paths_s: Floats
    """The part of P's travel time along which errors accumulate."""
    s_delays_s: Floats
    direction_odds: Floats


class _Tables(NamedTuple):
    """One observation as arrays. The odds are the density of its source estimate over that of the prior."""

    frame: Floats
    numbers: tuple[float, ...]
    direction_odds: Floats
    delay_odds: Floats


_tables: WeakKeyDictionary[Observation, _Tables] = WeakKeyDictionary()


class Likelihood:
    def __init__(self, members: Group, first_p_time: float) -> None:
        frames, numbers, directions, delays = zip(*map(_tables_of, members), strict=True)
        self._frames = np.array(frames).swapaxes(0, 1)
        self._direction_odds, self._delay_odds = np.concatenate(directions), np.concatenate(delays)
        columns = np.array(numbers).T[..., None]
        columns[0] -= first_p_time
        self._p_times_s, self._variances_s2, self._factors, self._regional, self._distant = _float32(columns)
        rows = np.arange(len(members))[:, None]
        self._direction_starts, self._delay_starts = rows * len(_SECTORS_DEG), rows * len(_LOG_DELAYS)
        own = [member.station.model for member in members]
        self._learned = [(row, model) for row, model in enumerate(own) if isinstance(model, StationModel)]
        # Stations with speeds of their own share the large table of the model that they correct.
        shared = [model.configured if isinstance(model, StationModel) else model for model in own]
        models = list(dict.fromkeys(shared))
        self._travel_table = _travel_tables(*models)
        model_numbers = np.array([[models.index(model)] for model in shared])
        self._model_starts = model_numbers * (_DEPTHS * _DISTANCES)

    def independence(self, epicentre: Floats) -> Floats:
        """Return the weight of each station: 1 over the number of stations on its path, itself among them.

        A velocity model errs alike for stations that lie together, so a dense cluster counts as one or two.
        """
        positions = self._frames[2]
        reaches_km = ALIKE_PATHS * apart_km(positions @ epicentre) / 2 + 0.5
        likeness = np.exp(-apart_km(positions @ positions.T) / (reaches_km + reaches_km[:, None]))
        return _float32(1 / likeness.sum(axis=1))

    def rays(self, cells: Cells) -> Rays:
        north, east, up = _float32(self._frames @ cells.positions)
        distances_km = EARTH_RADIUS_KM * np.arctan2(np.sqrt(north * north + east * east), up)
        travel_s, delays_s = self._travel_times(distances_km / self._factors, cells.depths_km)
        for row, model in self._learned:
            share = model.share(cells.depths_km)
            travel_s[row] += share * model.crust.offsets_s("P", distances_km[row])
            delays_s[row] += share * model.crust.offsets_s("S", distances_km[row])
        baselines_km = _float32(apart_km(self._frames[2] @ cells.frame[2]))[:, None]
        paths_s = travel_s
        if cells.has_distant:  # its path is the same for all stations, but for the last part
            travel_s = np.where(cells.is_distant, _float32(cells.slownesses_s_km) * distances_km, travel_s)
            paths_s = np.where(cells.is_distant, baselines_km / _CRUST_KM_S, paths_s)
        # Across a cell, the time at a station near the first moves as the first's does, and adds no blur.
        parallaxes = np.minimum(baselines_km**2 / _float32(cells.distances_km**2 + cells.depths_km**2), 1)
        blurs_s2 = _float32(cells.areas_km2 + cells.spans[2] ** 2 / 4) / (12 * _CRUST_KM_S**2)
        variances_s2 = self._variances_s2 + P_SCALE_S**2 * paths_s + parallaxes * blurs_s2
        half = (len(_SECTORS_DEG) - 1) / 2
        sectors = (np.arctan2(east, north) * (half / math.pi) + (half + 0.5)).astype(np.intp)
        direction_odds = self._direction_odds.take(sectors + self._direction_starts)
        return Rays(self._p_times_s - travel_s, variances_s2, paths_s, delays_s, direction_odds)

    def of(self, cells: Cells, rays: Rays, residuals_s: Floats, variances_s2: Floats) -> Floats:
        """Return the density per second of each P time, times the odds of its direction and S delay."""
        scales_s = np.sqrt(variances_s2)
        timely = (1 - LATE_PICKS - WRONG_CLOCKS) / scales_s * student.density(residuals_s / scales_s, 3)
        timely += WRONG_CLOCKS / WRONG_CLOCK_S * student.density(residuals_s / WRONG_CLOCK_S, 3)
        # Lags follow the gamma distribution x·exp(−x). A late P also leaves less of the delay before S.
        rates, lags_s = 2 / (LATE_BY * rays.paths_s + scales_s), np.maximum(residuals_s, 0)
        steps = np.minimum(rates * lags_s, 50)
        late = LATE_PICKS * rates * steps * np.exp(-steps)
        return timely * self.odds(cells, rays) + late * self.odds(cells, rays, lags_s)

    def odds(self, cells: Cells, rays: Rays, lags_s: Floats | float = 0.0) -> Floats:
        """Return the odds of the direction and the S delay, weighted by the source classification.

        A regional class counts against a distant source. The reverse does not hold, as a great regional
        earthquake can look distant; that station then has only its P time to add.
        """
        logs = np.log(np.minimum(np.maximum(rays.s_delays_s - lags_s, _MIN_DELAY_S), _MAX_DELAY_S))
        per_log = (len(_LOG_DELAYS) - 1) / math.log(_MAX_DELAY_S / _MIN_DELAY_S)
        columns = (logs * per_log + (0.5 - per_log * math.log(_MIN_DELAY_S))).astype(np.intp)
        delay_odds = self._delay_odds.take(columns + self._delay_starts)
        gains = self._regional * (rays.direction_odds * delay_odds - 1)
        if cells.has_distant:
            distant = self._distant * (rays.direction_odds - 1) - self._regional
            gains = np.where(cells.is_distant, distant, gains)
        return 1 + gains

    def _travel_times(self, distances_km: Floats, depths_km: Floats) -> tuple[Floats, Floats]:
        """Return the time of P and the delay of S."""
        steps = np.sqrt(distances_km * ((_DISTANCES - 1) ** 2 / _FARTHEST_KM))
        columns = np.minimum(np.floor(steps), _DISTANCES - 2)
        levels = (np.sqrt(depths_km / MAX_DEPTH_KM) * (_DEPTHS - 1) + 0.5).astype(np.intp)
        rows = self._travel_table.take(columns.astype(np.intp) + levels * _DISTANCES + self._model_starts, 0)
        steps -= columns
        return rows[..., 0] + steps * rows[..., 2], rows[..., 1] + steps * rows[..., 3]


def _float32(values: ArrayLike) -> Floats:
    """Single precision is good to a millisecond here, and twice as quick."""
    return cast(Floats, np.asarray(values, np.float32))


def _tables_of(observation: Observation) -> _Tables:
    if (tables := _tables.get(observation)) is None:
        p, estimate, trust = observation.signal.p, observation.estimate, 1 - WRONG_ESTIMATES
        variance_s2 = (p.time_sigma_s or 0.0) ** 2 + STATION_DELAY_S**2
        learned, kind = observation.station.calibration, estimate.classification
        factor = learned.crust.factor if learned.crust else learned.distance_factor
        tables = _tables[observation] = _Tables(
            frame_at(observation.coordinates),
            (p.time, variance_s2, factor, trust * kind.regional, trust * kind.distant),
            _float32(WRONG_ESTIMATES + trust * 360 * estimate.direction_density(_SECTORS_DEG)),
            _float32(WRONG_ESTIMATES + trust * LOG_RANGE * estimate.delay_density(np.exp(_LOG_DELAYS))),
        )
    return tables


@lru_cache(maxsize=16)
def _travel_tables(*models: VelocityModel) -> Floats:
    """Return P's time, S's delay and their steps, in rows by model and by roots of depth and distance."""
    if len(models) > 1:
        return np.concatenate([_travel_tables(model) for model in models])
    distances_km = _FARTHEST_KM * np.linspace(0, 1, _DISTANCES) ** 2
    levels = map(models[0].at, (MAX_DEPTH_KM * np.linspace(0, 1, _DEPTHS) ** 2).tolist())
    times = np.vstack([np.c_[each.time("P", distances_km), each.delay("S", distances_km)] for each in levels])
    return _float32(np.c_[times, np.diff(times, axis=0, append=0)])
