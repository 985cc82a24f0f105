"""Learns to tell a station's explosions from its earthquakes, by P/S in each band, Rg and spectral ripple.

A station's blasts come from a few quarries and are small, so distance and size alone would separate them,
and would make a harmless earthquake there an explosion. So only events count that have some of the other
type at a like distance and size, and each feature is freed of its trend with both within a type.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import expit

from scpt.config.type_model import ALIKE_DELAY, ALIKE_SNR, SURE, Described, Setting, Term, TypeModel, describe
from scpt.numerics.arrays import Floats, Indices
from scptlearn.calibration.known_events import Measurement
from scptlearn.calibration.report import ReportRow
from scptloc.origins.source_type import LARGEST_BLAST_ML, Ratios, by_default_rule

MIN_OF_TYPE = 10
_MIN_ALIKE = 2  # of the other type, as one may be mislabelled
_MIN_VALUES = 4  # of a feature in each type
_FOLDS = 5
_WEIGHT_SIGMA = 0.7  # the prior on a feature's log odds for each sigma
_TREND_PRIOR = 0.01  # as much as one event that lies a tenth of a decade from the rest
_MAX_GIVEN_AWAY = 0.85  # an event does not count if distance and size give its type such a probability
_LEAST_SIGMA = 0.03
_IDLE_SHARE = 0.2  # a feature with less of the greatest weight is not worth measuring
_WRONG_COSTS = SURE / (1 - SURE)  # in right answers; at this cost it pays to decide from SURE on
_STANDARD_ERRORS = 1.0


def learn_types(measurements: Sequence[Measurement]) -> tuple[TypeModel | None, list[ReportRow]]:
    """Return a model if it gains against the default rule. With no explosion, there is nothing to report."""
    small = (one for one in measurements if (one.known.ml or 0) < LARGEST_BLAST_ML)  # no model judges others
    typed = [(one, found) for one in small if one.known.type != "undecided" and (found := describe(one.pick))]
    signals = [found for _, found in typed]
    signs = np.array([1.0 if one.known.type == "explosion" else -1.0 for one, _ in typed])
    if not (signs > 0).any():
        return None, []
    rows = _comparable([one for one, _ in typed], signals, signs)
    blasts, quakes = int(np.sum(signs[rows] > 0)), int(np.sum(signs[rows] < 0))
    if min(blasts, quakes) < MIN_OF_TYPE:
        needs = f"{MIN_OF_TYPE} explosions and {MIN_OF_TYPE} earthquakes of like distance and size"
        counts = f"{blasts} of {np.sum(signs > 0)} and {quakes} of {np.sum(signs < 0)}"
        return None, [ReportRow("type", f"not learned: it takes {needs}, and there are {counts}")]
    signals, signs, events = [signals[row] for row in rows], signs[rows], [typed[row][0] for row in rows]
    log_odds = _cross_validated(signals, signs)
    trust = _trust(log_odds, signs)
    before = signs * np.array([_default_sign(one) for one in events])
    after = signs * np.sign(log_odds) * (expit(trust * np.abs(log_odds)) >= SURE)
    # A model that never decides would gain on a rule that errs, so it must also gain on deciding nothing.
    kept = _is_gain(_worth(after) - _worth(before), signs) and _is_gain(_worth(after), signs)
    terms = _fit(signals, signs)
    terms = {name: replace(term, weight=round(trust * term.weight, 3)) for name, term in terms.items()}
    seen = dict.fromkeys(Setting(round(one.log_delay, 2), round(one.log_snr, 1)) for one in signals)
    strongest = sorted(terms, key=lambda name: -abs(terms[name].weight))[:3]
    source = f"from {blasts} explosions and {quakes} earthquakes"
    finding = f"right (wrong), by {', '.join(strongest) or 'no feature'}, {source}"
    report_row = ReportRow("type", finding, _shares(before, signs), _shares(after, signs), kept)
    return TypeModel(terms, tuple(seen)) if kept else None, [report_row]


def _comparable(events: list[Measurement], signals: list[Described], signs: Floats) -> Indices:
    """Return the rows at whose distance and size both types occur.

    The SNR also follows the noise, so the catalogue's ML and the amplitude count as sizes too.
    """
    rows = np.flatnonzero((_alike(signals) & (signs != signs[:, None])).sum(1) >= _MIN_ALIKE)
    if len(set(signs[rows])) < 2:
        return rows
    sizes = [(one.known.ml, one.wood_anderson_nm and math.log10(one.wood_anderson_nm)) for one in events]
    columns = np.ma.masked_invalid(np.array([(*signals[row][:2], *sizes[row]) for row in rows], float))
    standard = ((columns - columns.mean(0)) / (columns.std(0) + 1e-6)).filled(0.0)
    design = np.c_[np.ones(len(rows)), standard]
    log_odds = design @ _logistic(design, signs[rows] > 0, _balanced(signs[rows]), 10.0)
    return rows[expit(np.abs(log_odds)) <= _MAX_GIVEN_AWAY]


def _alike(signals: list[Described]) -> np.ndarray:
    delays, sizes = np.array([one[:2] for one in signals]).T
    return (np.abs(delays - delays[:, None]) <= ALIKE_DELAY) & (np.abs(sizes - sizes[:, None]) <= ALIKE_SNR)


def _balanced(signs: Floats) -> Floats:
    """Return weights with a mean of 1, by which both types count alike."""
    return np.where(signs > 0, 0.5 / np.mean(signs > 0), 0.5 / np.mean(signs < 0))


def _fit(signals: list[Described], signs: Floats) -> dict[str, Term]:
    # An event counts by the other type's share around it, so that both are alike in distance and size.
    near = _alike(signals) * _balanced(signs)
    weights = _balanced(signs) * (near * (signs != signs[:, None])).sum(1) / near.sum(1) + 1e-6
    weights *= 2 * min(np.sum(signs > 0), np.sum(signs < 0)) / weights.sum()
    names = sorted({name for one in signals for name in one.features})
    terms = {name: term for name in names if (term := _unweighted(name, signals, signs, weights))}
    for _ in range(2):  # the second round is without the idle features
        if not terms:
            return {}
        parts = [TypeModel(terms, ()).log_odds(one) for one in signals]
        sigmas = np.array([[each.get(name, 0.0) for name in terms] for each in parts])
        found = dict(zip(terms, _logistic(sigmas, signs > 0, weights, _WEIGHT_SIGMA).tolist(), strict=True))
        least = _IDLE_SHARE * max(map(abs, found.values()))
        terms = {name: term for name, term in terms.items() if abs(found[name]) >= least}
    return {name: replace(term, weight=found[name]) for name, term in terms.items()}


def _unweighted(name: str, signals: list[Described], signs: Floats, weights: Floats) -> Term | None:
    """Fit a feature's trend with distance and size within a type, for which the type has a column."""
    rows = [row for row, one in enumerate(signals) if name in one.features]
    if min(np.sum(signs[rows] > 0), np.sum(signs[rows] < 0)) < _MIN_VALUES:
        return None
    values = np.array([signals[row].features[name] for row in rows])
    design = np.array([(1.0, signals[row].log_delay, signals[row].log_snr, signs[row]) for row in rows])
    weighted = design.T * weights[rows]
    prior = np.diag([1e-9, _TREND_PRIOR, _TREND_PRIOR, 1e-9])
    found = np.linalg.solve(weighted @ design + prior, weighted @ values)
    sigma = max(math.sqrt(np.average((values - design @ found) ** 2, weights=weights[rows])), _LEAST_SIGMA)
    usual, per_delay, per_snr, _ = found.round(4).tolist()
    return Term(usual, per_delay, per_snr, round(sigma, 4))


def _logistic(design: Floats, targets: np.ndarray, weights: Floats, prior_sigma: float) -> Floats:
    """Return the coefficients of a logistic regression with a Gaussian prior, by Newton's method."""
    found, prior = np.zeros(design.shape[1]), np.eye(design.shape[1]) / prior_sigma**2
    for _ in range(20):
        now = expit(design @ found)
        curvature = (design.T * weights * now * (1 - now)) @ design + prior
        found += np.linalg.solve(curvature, design.T @ (weights * (targets - now)) - prior @ found)
    return found


def _cross_validated(signals: list[Described], signs: Floats) -> Floats:
    """Return each event's log odds under a model that was fitted without it and its neighbours in time.

    Each fold is a run of each type, as a station's earthquakes may all come from one month.
    """
    runs = (np.array_split(np.flatnonzero(signs == sign), _FOLDS) for sign in (1, -1))
    log_odds = np.zeros(len(signs))
    for test in map(np.concatenate, zip(*runs, strict=True)):
        learn = np.setdiff1d(np.arange(len(signs)), test)
        model = TypeModel(_fit([signals[row] for row in learn], signs[learn]), ())
        log_odds[test] = [sum(model.log_odds(signals[row]).values()) for row in test]
    return log_odds


def _trust(log_odds: Floats, signs: Floats) -> float:
    """Return the factor that makes the cross-validated log odds honest (Platt's scaling), at most 1.

    As there, n events of a type show no more than a probability of (n + 1) / (n + 2).
    """
    targets = np.where(signs > 0, 1 - 1 / (np.sum(signs > 0) + 2), 1 / (np.sum(signs < 0) + 2))
    return float(np.clip(_logistic(log_odds[:, None], targets, _balanced(signs), 3.0)[0], 0, 1))


def _default_sign(one: Measurement) -> int:
    found = by_default_rule([Ratios(one.pick.p_over_s, one.known.distance_km)], -math.inf, 0.0).type
    return (found == "explosion") - (found == "earthquake")


def _worth(outcomes: Floats) -> Floats:
    return np.where(outcomes < 0, -_WRONG_COSTS, outcomes)


def _is_gain(gains: Floats, signs: Floats) -> bool:
    gains = gains * _balanced(signs)
    return bool(gains.mean() > _STANDARD_ERRORS * gains.std(ddof=1) / math.sqrt(len(gains)))


def _shares(outcomes: Floats, signs: Floats) -> str:
    right, wrong = (np.mean(_balanced(signs) * each) for each in (outcomes > 0, outcomes < 0))
    return f"{right:.0%} ({wrong:.0%})"
