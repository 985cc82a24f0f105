"""Sums a source estimate over each site. The loops are compiled, as every update goes through all sites."""

import math
from collections.abc import Iterable, Mapping
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scpt.analysis.source import student
from scpt.analysis.source.estimate import CONFIDENCE_LEVEL, LOG_DELAYS, STUDENT_DEGREES, SourceEstimate
from scpt.numerics.arrays import Floats, Ints
from scpt.numerics.compiled import Typed, kernel, subroutine, typed

VICINITY_DEG, VICINITY_STRETCH = 22.0, 1.05
"""A site's vicinity is its reach, widened to this angle on either side and by this factor in the delay."""

_SLICES = 6  # a site's disc is summed in so many slices of delay
_EDGES = np.linspace(-1, 1, _SLICES + 1)
_CHORDS = np.sqrt(1 - ((_EDGES[1:] + _EDGES[:-1]) / 2) ** 2)
_DISC = np.dtype(
    [
        ("backazimuth_deg", "f8"),
        ("crust_error", "f8"),
        ("vicinity_deg", "f8"),
        ("log_earliest", "f8"),
        ("log_latest", "f8"),  # these three bound the vicinity
        ("log_edges", "f8", _SLICES + 1),
        ("log_middles", "f8", _SLICES),
        ("half_widths_deg", "f8", _SLICES),
    ]
)
_STUDENT_PEAK = student.density(0.0, STUDENT_DEGREES)
_student_cdf = subroutine(student.cdf)


class SiteFit(NamedTuple):
    """The probabilities of a regional source around one site."""

    probability: float
    """That of a source within the site's reach."""
    vicinity: float
    """That of one in its vicinity, by the S hypotheses alone: an S that is missed or to come adds nothing."""
    direction: float
    """That of one in the direction of its vicinity."""
    density: float
    """The highest density of the estimate within its reach, for `SiteDiscs.in_region`."""


class SiteDiscs:
    """The reach of each site, as a disc in direction and delay."""

    def __init__(
        self,
        backazimuth_deg: Floats,
        half_angle_deg: Floats,
        earliest_s: Floats,
        latest_s: Floats,
        crust_errors: Floats,
    ) -> None:
        edges_s = earliest_s[:, None] + np.outer(latest_s - earliest_s, (_EDGES + 1) / 2)
        half_deg = half_angle_deg[:, None]
        self._discs = discs = np.empty(len(edges_s), _DISC)
        discs["backazimuth_deg"], discs["crust_error"] = backazimuth_deg, crust_errors
        discs["vicinity_deg"] = np.maximum(half_angle_deg, VICINITY_DEG)
        discs["log_earliest"] = np.log(earliest_s / VICINITY_STRETCH)
        discs["log_latest"] = np.log(latest_s * VICINITY_STRETCH)
        discs["log_edges"] = np.log(edges_s)
        discs["log_middles"] = np.log((edges_s[:, 1:] + edges_s[:, :-1]) / 2)
        discs["half_widths_deg"] = half_deg * np.where(half_deg < 180, _CHORDS, 1)

    def fits(
        self,
        estimate: SourceEstimate,
        numbers: Iterable[int],
        min_vicinity: float = math.inf,
        min_direction: float = math.inf,
    ) -> dict[int, SiteFit]:
        """Return in order the fits of the sites with these numbers, and of all that reach either limit."""
        chosen, fits = np.zeros(len(self._discs), bool), np.empty((len(self._discs), len(SiteFit._fields)))
        for number in numbers:
            chosen[number] = True
        count = _fit(
            self._discs,
            estimate.classification.regional,
            estimate.hypothesis_table,
            np.array(estimate.uniform_parts),
            estimate.peak_deg,
            *estimate.direction_table,
            min_vicinity,
            min_direction,
            chosen,
            fits,
        )
        if not count:
            return {}
        return dict(zip(chosen.nonzero()[0].tolist(), map(SiteFit._make, fits[:count].tolist()), strict=True))

    def in_region(self, estimate: SourceEstimate, fits: Mapping[int, SiteFit]) -> set[int]:
        """Return those of the sites whose reach touches the 90% region."""
        values = np.array([fit.density for fit in fits.values()])
        parts = estimate.hypothesis_table, np.array(estimate.uniform_parts), *estimate.direction_table
        _denser_shares(self._discs, np.array(list(fits), np.int64), *parts, np.empty(len(LOG_DELAYS)), values)
        return set(compress(fits, (values <= CONFIDENCE_LEVEL).tolist()))

    def any_delay_fits(self, estimate: SourceEstimate, min_vicinity: float) -> bool:
        """Tell whether a site's vicinity could have this probability, were the direction surely its own."""
        regional = estimate.classification.regional
        if regional * estimate.s_seen < min_vicinity:
            return False
        return _any_delay_fits(self._discs, estimate.hypothesis_table, min_vicinity / regional)


def site_kernels() -> list[Typed]:
    """Return the kernels below with their types, from the one that a run needs last."""
    tables = "f8[:,::1], f8[:,::1]"
    return [
        typed(_denser_shares, f"i8[::1], {tables}, f8[::1], f8[::1], f8[::1], f8[::1]", _DISC),
        typed(_fit, f"f8, {tables}, f8, f8[::1], f8[::1], f8, f8, b1[::1], f8[:,::1]", _DISC),
        typed(_any_delay_fits, "f8[:,::1], f8", _DISC),
    ]


@kernel
def _fit(
    discs: NDArray[Any],
    regional: float,
    hypotheses: Floats,
    uniform_parts: Floats,
    peak_deg: float,
    densities: Floats,
    cumulative: Floats,
    min_vicinity: float,
    min_direction: float,
    chosen: NDArray[np.bool_],
    fits: Floats,
) -> int:
    """Add to `chosen` the sites that reach a limit. Write a row of `fits` for each, and return how many."""
    count = 0
    for number in range(len(discs)):
        disc = discs[number]
        off_deg = disc.backazimuth_deg - peak_deg
        off_deg -= 360 * math.floor(off_deg / 360 + 0.5)
        direction = regional * _sector(cumulative, off_deg, disc.vicinity_deg)
        is_chosen = chosen[number] or direction >= min_direction
        if not is_chosen and not _may_fit(hypotheses, disc, direction, min_vicinity):
            continue
        vicinity = direction * _in_vicinity(hypotheses, disc)
        if not is_chosen and vicinity < min_vicinity:
            continue
        probability = densest = 0.0
        below = _below(hypotheses, uniform_parts, disc.crust_error, disc.log_edges[0])
        for k in range(_SLICES):
            middle, high = disc.log_middles[k], disc.log_edges[k + 1]
            before, below = below, _below(hypotheses, uniform_parts, disc.crust_error, high)
            in_delay, density = below - before, 0.0
            for i in range(len(hypotheses)):
                scale = math.sqrt(disc.crust_error**2 + hypotheses[i, 2] ** 2)
                base = 1 + ((middle - hypotheses[i, 1]) / scale) ** 2 / STUDENT_DEGREES
                density += hypotheses[i, 0] / scale * _STUDENT_PEAK / base ** ((STUDENT_DEGREES + 1) // 2)
            for i in range(len(uniform_parts)):
                start, stop = uniform_parts[i, 1], uniform_parts[i, 2]
                density += uniform_parts[i, 0] / (stop - start) * (start <= middle < stop)
            half_deg = disc.half_widths_deg[k]
            probability += regional * in_delay * _sector(cumulative, off_deg, half_deg)
            densest = max(densest, density * _at_angle(densities, max(abs(off_deg) - half_deg, 0.0)))
        fits[count, 0], fits[count, 1] = probability, vicinity
        fits[count, 2], fits[count, 3] = direction, densest
        chosen[number] = True
        count += 1
    return count


@kernel
def _denser_shares(
    discs: NDArray[Any],
    numbers: Ints,
    hypotheses: Floats,
    uniform_parts: Floats,
    densities: Floats,
    cumulative: Floats,
    below: Floats,
    values: Floats,
) -> None:
    """Replace each site's density by the probability of all that is denser. `below` is room to work in."""
    crust_error = math.nan
    for k in range(len(numbers)):
        if discs[numbers[k]].crust_error != crust_error:
            crust_error = discs[numbers[k]].crust_error
            for i in range(len(below)):
                below[i] = _below(hypotheses, uniform_parts, crust_error, LOG_DELAYS[i])
        total = 0.0
        for i in range(1, len(below)):
            weight = below[i] - below[i - 1]
            density = weight / (LOG_DELAYS[i] - LOG_DELAYS[i - 1]) + 1e-12
            total += weight * _denser_directions(densities, cumulative, values[k] / density)
        values[k] = total


@kernel
def _any_delay_fits(discs: NDArray[Any], hypotheses: Floats, least: float) -> bool:
    for number in range(len(discs)):
        disc = discs[number]
        if _may_fit(hypotheses, disc, 1.0, least) and _in_vicinity(hypotheses, disc) >= least:
            return True
    return False


@subroutine
def _in_vicinity(hypotheses: Floats, disc: Any) -> float:
    latest = _seen_by(hypotheses, disc.crust_error, disc.log_latest)
    return latest - _seen_by(hypotheses, disc.crust_error, disc.log_earliest)


@subroutine
def _may_fit(hypotheses: Floats, disc: Any, direction: float, min_vicinity: float) -> bool:
    """Rule out most sites without an arctangent, as Cantelli's inequality bounds `_in_vicinity`."""
    if direction < min_vicinity:
        return False
    total = 0.0
    for i in range(len(hypotheses)):
        variance = (disc.crust_error**2 + hypotheses[i, 2] ** 2) * STUDENT_DEGREES / (STUDENT_DEGREES - 2)
        gap = max(disc.log_earliest - hypotheses[i, 1], hypotheses[i, 1] - disc.log_latest, 0.0)
        total += hypotheses[i, 0] * variance / (variance + gap * gap)
    return direction * total >= min_vicinity


@subroutine
def _seen_by(hypotheses: Floats, crust_error: float, log_delay: float) -> float:
    """Return the probability that the S hypotheses put before a delay."""
    total = 0.0
    for i in range(len(hypotheses)):
        scale = math.sqrt(crust_error * crust_error + hypotheses[i, 2] * hypotheses[i, 2])
        total += hypotheses[i, 0] * _student_cdf((log_delay - hypotheses[i, 1]) / scale, STUDENT_DEGREES)
    return total


@subroutine
def _below(hypotheses: Floats, uniform_parts: Floats, crust_error: float, log_delay: float) -> float:
    """Return the probability that the first S, seen or not, comes before a delay."""
    total = _seen_by(hypotheses, crust_error, log_delay)
    for i in range(len(uniform_parts)):
        start, stop = uniform_parts[i, 1], uniform_parts[i, 2]
        total += uniform_parts[i, 0] * min(max((log_delay - start) / (stop - start), 0.0), 1.0)
    return total


@subroutine
def _denser_directions(densities: Floats, cumulative: Floats, density: float) -> float:
    """Return the probability of the directions that are denser. The first half of the table rises."""
    low, high = 0, len(densities) // 2
    if not densities[low] <= density < densities[high]:
        return 1.0 if density < densities[low] else 0.0
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if densities[middle] <= density else (low, middle)
    share = (density - densities[low]) / (densities[high] - densities[low])
    return float(1 - 2 * (cumulative[low] + share * (cumulative[high] - cumulative[low])))


@subroutine
def _sector(cumulative: Floats, middle_deg: float, half_deg: float) -> float:
    """Return the probability of a sector, which may reach across ±180° from the peak."""
    low_deg, high_deg = middle_deg - half_deg, middle_deg + half_deg
    under, over = low_deg < -180, high_deg >= 180
    below = _at_angle(cumulative, low_deg + 360 * under) - under
    return _at_angle(cumulative, high_deg - 360 * over) + over - below


@subroutine
def _at_angle(table: Floats, angle_deg: float) -> float:
    """Interpolate a table with a value for each degree from −180 to 180."""
    left = max(min(int(angle_deg + 180), 359), 0)
    return float(table[left] + (table[left + 1] - table[left]) * (angle_deg + 180 - left))
