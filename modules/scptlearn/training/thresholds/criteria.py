"""Fits the values of thresholds.json to the networks' results on regions and stations they did not see."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from scpt.analysis.detection.thresholds import SCORE_SCALE, score_at
from scpt.analysis.fitted import Fitted
from scpt.analysis.source.estimate import SourceEstimate
from scpt.analysis.update import CLEAR_MARGIN
from scpt.config.settings import MonSettings, PickSettings, StationSettings
from scpt.earth.travel_times import load_model
from scpt.model.errors import DataError
from scpt.model.events import Pick
from scpt.model.sensors import Sensor, SensorId
from scpt.model.sites import Site
from scpt.numerics.arrays import Floats
from scptlearn.training.thresholds.held_out_runs import Followed, HeldOutRun
from scptloc.origins.source_type import Ratios, excess_of
from scptmon.grading import AlertState, AlertThresholds, Grader
from scptmon.site_table import SiteTable

WATCHED_KM = (100.0, 600.0)
DECOYS = ((50, 1.0), (-90, 1.0), (180, 1.0), (0, 0.5), (0, 1.7))
"""False sites for an event: each is rotated by some degrees, and at a multiple of the distance."""
DECOY_SHARE = 0.08
"""This fraction of the events at WATCHED_KM may raise an alert at any of their decoys."""
NEIGHBOURS = ((20, 1.0), (-20, 1.0), (0, 0.78), (0, 1.28))
NEIGHBOUR_SHARE = 0.1
"""The same holds for false sites close to the true one, and an alert that is `strong`."""
EARTHQUAKE_QUANTILES = 0.9, 0.98

_USUAL_PER_DAY = PickSettings().false_alarms_per_day
_COMMON = 4.0  # times the usual rate: the second point that fixes the scale of scores
_SENSOR = Sensor(SensorId("", "", "", ""), 40.0, "Z", "N")
_RING = [(degrees, km) for degrees in range(0, 360, 20) for km in (110, 200, 300, 420, 560)]
"""False alerts in noise are counted at sites in these directions and at these distances."""


def fit_scores(runs: Sequence[HeldOutRun], fitted: Fitted) -> Fitted:
    """Scale the log odds so that noise passes a score as often as `false-alarms-per-day` says.

    The runs were made with the log odds as scores. An event has even odds at the picker's threshold.
    """
    noise = _noise(runs)
    per_day = np.array([weight for _, weight in noise])
    first, later = np.array([(each.first_score, each.later_score) for each, _ in noise]).T
    at_once = _USUAL_PER_DAY * math.exp(-CLEAR_MARGIN / SCORE_SCALE)
    first_gain, first_offset = _line(first, per_day, at_once)
    is_clear = first_gain * first + first_offset >= score_at(at_once)
    later_gain, later_offset = _line(np.where(is_clear, np.inf, later), per_day, _USUAL_PER_DAY)
    event_offset = (later_offset - score_at(_USUAL_PER_DAY)) / later_gain
    fitted = replace(fitted, first_gain=first_gain, first_offset=first_offset)
    return replace(fitted, later_gain=later_gain, later_offset=later_offset, event_offset=event_offset)


def fit_errors(runs: Sequence[HeldOutRun], fitted: Fitted) -> Fitted:
    """Find the widths under which the true directions and distances are likeliest, and the usual P/S."""
    located = [
        (run, pick)
        for run in _events(runs)
        for pick in (each.estimates[-1].pick for each in run.signals)
        if run.distance_km >= WATCHED_KM[0] / 2 and SourceEstimate(pick).has_distance
    ]
    weights = _by_set([run for run, _ in located])

    def likeliest(values: Floats, density: Callable[[HeldOutRun, Pick, float], Floats]) -> float:
        fits = [weights @ np.log([density(*each, value) + 1e-4 for each in located]) for value in values]
        return float(values[np.argmax(fits)])

    def of_direction(run: HeldOutRun, pick: Pick, factor: float) -> Floats:
        if pick.bearing:
            sigma_deg = round(pick.bearing.backazimuth_sigma_deg * factor)
            pick = replace(pick, bearing=replace(pick.bearing, backazimuth_sigma_deg=sigma_deg))
        return SourceEstimate(pick).direction_density(np.array(run.record.number("backazimuth_deg")))

    def of_delay(run: HeldOutRun, pick: Pick, error: float) -> Floats:
        return SourceEstimate(pick, error).delay_density(np.array(_delay_s(run, 1.0)))

    return replace(
        _with_ratios(runs, fitted),
        direction_factor=likeliest(np.geomspace(0.6, 2, 25), of_direction),
        crust_error=likeliest(np.geomspace(0.015, 0.12, 22), of_delay),
    )


def fit_alerts(runs: Sequence[HeldOutRun], fitted: Fitted) -> Fitted:
    """Find the lowest thresholds that keep alerts at false sites, and in noise, as rare as they should be."""
    nearest_km, farthest_km = WATCHED_KM
    events = [each for each in _events(runs) if nearest_km <= each.distance_km <= farthest_km]
    cases = [(run.signals, _decoys(run, DECOYS)) for run in events]
    weights = _by_set(events)

    def decoy_share(least: float) -> float:
        limits = AlertThresholds(least, -math.inf)
        alerted = [any(_alerts(each, sites, limits) for each in signals) for signals, sites in cases]
        return float(weights @ alerted)

    least = _lowest(lambda value: decoy_share(value) <= DECOY_SHARE, 0.08, 0.7)
    curves = load_model().at(0.0)
    sites = [Site(f"{at}", backazimuth_deg=at[0], s_minus_p_s=curves.delay("S", at[1])) for at in _RING]
    ring = _watching(sites)
    noise = [(each, weight) for each, weight in _noise(runs) if each.picked]

    def per_site_day(odds: float) -> float:
        limits = AlertThresholds(least, math.log(odds))
        return sum(weight * len(_alerts(each, ring, limits)) for each, weight in noise) / len(_RING)

    wanted = MonSettings().false_alarms_per_day
    odds = _lowest(lambda value: per_site_day(value) <= wanted, math.exp(score_at(_USUAL_PER_DAY)), 1e4)
    limits = AlertThresholds(least, math.log(odds))
    best = [_best_neighbour(run, limits) for run in events]
    strong = float(np.quantile(best, 1 - NEIGHBOUR_SHARE, weights=weights, method="inverted_cdf"))
    return replace(fitted, least_probability=least, strong_probability=strong, alert_score=limits.score)


def _best_neighbour(run: HeldOutRun, limits: AlertThresholds) -> float:
    sites = _decoys(run, NEIGHBOURS)
    alerts = (alert for signal in run.signals for alert in _alerts(signal, sites, limits))
    return max((alert.probability for alert in alerts if not alert.withdrawn), default=0.0)


def _with_ratios(runs: Sequence[HeldOutRun], fitted: Fitted) -> Fitted:
    """Fit the usual P/S and its limits to earthquakes alone, as there are too few explosions."""
    quakes = [one for one in _events(runs) if one.record.row.get("event_type", "earthquake") == "earthquake"]
    every = ((run, Ratios(each.ratios, run.distance_km)) for run in quakes for each in run.signals)
    measured = [(run, ratios) for run, ratios in every if any(ratios.high_bands())]
    weights = _by_set([run for run, _ in measured])
    pairs = zip(measured, np.sqrt(weights), strict=True)
    rows = np.array([np.multiply((1, *band), root) for (_, one), root in pairs for band in one.high_bands()])
    usual, per_hz, per_km = np.linalg.lstsq(rows[:, [0, 2, 3]], rows[:, 1])[0].tolist()
    excesses = np.array([excess_of(ratios, usual, per_hz, per_km) for _, ratios in measured])
    low, high = np.quantile(excesses, EARTHQUAKE_QUANTILES, weights=weights, method="inverted_cdf").tolist()
    line = {"usual_log_ratio": usual, "ratio_per_decade_hz": per_hz, "ratio_per_decade_km": per_km}
    return replace(fitted, **line, earthquake_excess=low, explosion_excess=high)


def _events(runs: Sequence[HeldOutRun]) -> list[HeldOutRun]:
    return [run for run in runs if run.record.kind == "events"]


def _by_set(runs: Sequence[HeldOutRun]) -> Floats:
    """Return weights that sum to 1, under which a set counts by the root of its size."""
    if not runs:
        raise DataError("too few events were found to fit the thresholds; some must lie at 100–600 km")
    sizes = Counter(run.record.set_name for run in runs)
    weights = np.array([sizes[run.record.set_name] ** -0.5 for run in runs])
    return weights / weights.sum()


def _noise(runs: Sequence[HeldOutRun]) -> list[tuple[Followed, float]]:
    """Return each signal in noise with its part of the daily rate. Stations count by the root of days."""
    quiet = [run for run in runs if run.record.kind == "quiet"]
    days: dict[str, float] = defaultdict(float)
    for run in quiet:
        days[run.record.station] += run.duration_s / 86400
    total = sum(math.sqrt(each) for each in days.values())
    return [(each, 1 / math.sqrt(days[t.record.station]) / total) for t in quiet for each in t.signals]


def _line(odds: Floats, per_day: Floats, rate: float) -> tuple[float, float]:
    """Return the gain and offset that give the right scores to the odds that are passed at two rates."""
    order = np.argsort(-odds)
    usable = np.isfinite(odds[order])
    if usable.sum() < 10:
        raise DataError("the quiet records hold too few triggers to fit the thresholds; add more noise")
    rates = np.cumsum(per_day[order])[usable]
    high, low = np.interp((rate, _COMMON * rate), rates, odds[order][usable]).tolist()
    gain = SCORE_SCALE * math.log(_COMMON) / max(high - low, 0.5)
    return gain, score_at(rate) - gain * high


def _lowest(is_enough: Callable[[float], bool], low: float, high: float) -> float:
    """Find the lowest value that is enough, by bisection of its logarithm."""
    for _ in range(7):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high


def _delay_s(run: HeldOutRun, factor: float) -> float:
    return load_model().at(_depth_km(run)).delay("S", factor * run.distance_km)


def _depth_km(run: HeldOutRun) -> int:
    return round(max(np.nan_to_num(run.record.number("depth_km")), 0))


def _decoys(run: HeldOutRun, offsets: Sequence[tuple[float, float]]) -> SiteTable:
    site, towards_deg = Site(depth_km=_depth_km(run)), run.record.number("backazimuth_deg")
    positions = (((towards_deg + turn_deg) % 360, _delay_s(run, factor)) for turn_deg, factor in offsets)
    sites = [replace(site, id=f"{at}", backazimuth_deg=at[0], s_minus_p_s=at[1]) for at in positions]
    return _watching(sites)


def _watching(sites: Sequence[Site]) -> SiteTable:
    return SiteTable(StationSettings(sites=tuple(sites)), _SENSOR)


def _alerts(signal: Followed, sites: SiteTable, limits: AlertThresholds) -> list[AlertState]:
    """Return the final states of a signal's alerts, withdrawn or not, without `p-only` ones."""
    grader = Grader(sites, limits, p_only=False)
    for number, (pick, score) in enumerate(signal.estimates, 1):
        if grader.needs(score):
            grader.grade_sites(SourceEstimate(pick), score, number == len(signal.estimates))
    return list(grader.states.values())
