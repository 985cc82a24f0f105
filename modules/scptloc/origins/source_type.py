"""Tells earthquakes from explosions. Each needs positive evidence, and most small events stay undecided.

An explosion radiates little shear, so a P that is large against S at high frequencies speaks for one. The
ratio grows with distance for every source, and that growth is taken out. A low ratio shows little, as quarry
blasts often have one: an earthquake must also be deep, or larger than blasts are.
"""

import math
from collections.abc import Iterator, Sequence
from statistics import median
from typing import NamedTuple

from scpt.analysis.fitted import fitted
from scpt.model.events import BandRatio, EventType, Origin, Pick
from scptloc.origins.learned_type import UNFAMILIAR, LearnedType, decide_together, learned_type
from scptloc.signals.station import Station

LOWEST_HZ = 2.0
"""Below this frequency, explosions and earthquakes look alike."""
LARGEST_BLAST_ML, LARGEST_EXPLOSION_ML = 4.0, 6.5
"""Chemical explosions hardly reach the first, and nuclear tests the second."""
MIN_DEEP_PROBABILITY = 0.9
STRONGEST_SHEAR = 1.5
"""Over all bands together, an explosion's S is at most so many times its P."""


class SourceType(NamedTuple):
    type: EventType | None = None
    evidence: str | None = None


class Ratios(NamedTuple):
    """The P/S ratios that one sensor measured, and its distance from the source."""

    bands: tuple[BandRatio, ...]
    distance_km: float
    learned: LearnedType | None = None
    """What the sensor's own model makes of the signal, if it has one."""

    @classmethod
    def of(cls, p: Pick, station: Station, distance_km: float) -> "Ratios":
        return cls(p.p_over_s, distance_km, learned_type(p, station.calibration.type_model))

    @property
    def has_strong_shear(self) -> bool:
        """Whether S is too strong for an explosion in the last ratio, which is that of all bands together."""
        return bool(self.bands) and self.bands[-1].log_ratio < -math.log10(STRONGEST_SHEAR)

    def high_bands(self) -> Iterator[tuple[float, float, float]]:
        """Yield log10 P/S of each band that counts, with the decades of its frequency and of the distance."""
        decades_km = math.log10(math.hypot(self.distance_km, 10) / 100)
        for band in self.bands:
            if band.low_hz >= LOWEST_HZ and band.high_hz < 3 * band.low_hz:  # not that of all bands together
                frequency_hz = math.sqrt(band.low_hz * band.high_hz)
                yield band.log_ratio, math.log10(frequency_hz / 5), decades_km


def decide_type(sensors: Sequence[Ratios], origin: Origin, deep_probability: float) -> SourceType:
    """Decide by what the stations have learned, where that holds, and else by the default rule."""
    size = max((each.value for each in origin.magnitudes), default=-math.inf)
    default = by_default_rule(sensors, size, deep_probability)
    learned = [each.learned for each in sensors if each.learned]
    if not learned or deep_probability >= MIN_DEEP_PROBABILITY or size >= LARGEST_BLAST_ML:
        return default
    if not (familiar := [each for each in learned if each.is_familiar]):
        return default._replace(evidence=f"{default.evidence}; {UNFAMILIAR}")
    return SourceType(*decide_together(familiar))


def by_default_rule(sensors: Sequence[Ratios], size: float, deep_probability: float) -> SourceType:
    """Decide the type by the median of the sensors, and by the source's magnitude and depth."""
    limits = fitted()
    usual = limits.usual_log_ratio, limits.ratio_per_decade_hz, limits.ratio_per_decade_km
    excesses = [found for each in sensors if (found := excess_of(each, *usual)) is not None]
    evidence = f"no P/S ratio could be measured above {LOWEST_HZ:g} Hz"
    excess = median(excesses) if excesses else math.nan
    if excesses:
        times = f"{10**excess:.1f} times"
        evidence = f"P/S above {LOWEST_HZ:g} Hz is at least {times} a usual earthquake's at that distance"
        evidence += f" (median of {len(excesses)} sensors)" if len(excesses) > 1 else ""
    if deep_probability >= MIN_DEEP_PROBABILITY:
        return SourceType("earthquake", f"too deep for an explosion; {evidence}")
    if size >= LARGEST_EXPLOSION_ML:
        return SourceType("earthquake", f"too large for an explosion; {evidence}")
    if not excesses:
        return SourceType("undecided", evidence)
    # One sensor may lie where a fault sends little S. The more there are, the less their median can stray.
    margin = (limits.explosion_excess - limits.earthquake_excess) / math.sqrt(len(excesses))
    if excess >= limits.earthquake_excess + margin:
        if 2 * sum(each.has_strong_shear for each in sensors) > len(excesses):
            return SourceType("undecided", f"{evidence}, but S is the stronger over all bands")
        return SourceType("explosion", evidence)
    if excess > limits.earthquake_excess:
        return SourceType("undecided", evidence)
    if size >= LARGEST_BLAST_ML:
        return SourceType("earthquake", f"too large for a blast, and {evidence}")
    return SourceType("undecided", f"{evidence}, which a blast can have too")


def excess_of(ratios: Ratios, usual: float, per_decade_hz: float, per_decade_km: float) -> float | None:
    """Return log10 of P/S over a usual earthquake's, in the band where it is least; None if none counts.

    An S that merely has lower frequencies than its P must not make an explosion.
    """
    over = [ratio - usual - per_decade_hz * hz - per_decade_km * km for ratio, hz, km in ratios.high_bands()]
    return min(over, default=None)
