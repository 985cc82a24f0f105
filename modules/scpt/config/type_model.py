"""What a station has learned of how its blasts differ from its earthquakes: a small logistic model."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from scpt.model.events import Pick

SURE = 0.9
"""A type is given from this probability on."""
MAX_SIGMAS = 3.0
"""A feature counts as at most so far from the usual, lest one faulty measurement decide alone."""
ALIKE_DELAY, ALIKE_SNR = math.log10(1.3), 0.4
"""Signals are of like distance and size within these differences of log10 S−P and log10 SNR."""


class Described(NamedTuple):
    """A signal's distance and size, as log10 of its S−P and of its SNR, and its features by name."""

    log_delay: float
    log_snr: float
    features: dict[str, float]


@dataclass(frozen=True, slots=True)
class Setting:
    """A distance and a size, as in `Described`, at which the station has seen both types."""

    log_delay: float
    log_snr: float

    def is_like(self, signal: Described) -> bool:
        near = abs(signal.log_delay - self.log_delay) <= ALIKE_DELAY
        return near and abs(signal.log_snr - self.log_snr) <= ALIKE_SNR


@dataclass(frozen=True, slots=True)
class Term:
    """A feature's value midway between the types, how that moves with distance and size, and its spread."""

    usual: float
    per_log_delay: float
    per_log_snr: float
    sigma: float
    weight: float = 1.0
    """The log odds of an explosion for each sigma."""

    def __post_init__(self) -> None:
        if self.sigma <= 0:
            raise ValueError("the sigma of a type's feature must be above 0")

    def log_odds(self, value: float, signal: Described) -> float:
        usual = self.usual + self.per_log_delay * signal.log_delay + self.per_log_snr * signal.log_snr
        return self.weight * min(max((value - usual) / self.sigma, -MAX_SIGMAS), MAX_SIGMAS)


@dataclass(frozen=True, slots=True)
class TypeModel:
    """It has no constant: both types are equally likely beforehand, and a missing feature says nothing."""

    terms: dict[str, Term]
    seen: tuple[Setting, ...]

    def has_seen(self, signal: Described) -> bool:
        return any(each.is_like(signal) for each in self.seen)

    def log_odds(self, signal: Described) -> dict[str, float]:
        """Return what each feature adds to the log odds of an explosion."""
        values = signal.features
        return {
            name: term.log_odds(values[name], signal) for name, term in self.terms.items() if name in values
        }


def describe(pick: Pick) -> Described | None:
    """Return what a model needs of a P pick; None if its features were not measured."""
    found = pick.type_features
    if found is None or not pick.readings or pick.readings[0].delay_s <= 0:
        return None
    bands: dict[str, float] = {}
    for band in pick.p_over_s:  # the last is that of all bands together, and begins where the first does
        bands.setdefault(f"P/S {band.low_hz:g} Hz", band.log_ratio)
    others = {
        name: value for name, value in (("rg", found.rg), ("ripple", found.ripple)) if value is not None
    }
    return Described(math.log10(pick.readings[0].delay_s), found.log_snr, bands | others)


def probability_of(log_odds: float) -> float:
    return (1 + math.tanh(log_odds / 2)) / 2
