"""Formats numbers and results as text, for the terminal table and the desk alike."""

import math

from scpt.formats.comments import against_threshold
from scpt.model.events import Event, Origin, Pick, SiteProbability, Stage

_DEFAULT_METHODS = ("energy", "vote", "onsets")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def degrees(azimuth_deg: float) -> str:
    return f"{round(azimuth_deg) % 360}°"


def probability_text(probability: float) -> str:
    """Round a probability down, so that it never appears to reach a grade that it did not."""
    return f"{math.floor(round(probability * 100, 6)) / 100:.2f}"


def site_probability(site: SiteProbability) -> str:
    return f"{probability_text(site.probability)} ({site.grade or 'outside the 90% region'})"


def magnitude_text(origin: Origin | None) -> str:
    """Format the magnitude, as in `ML 3.2 (provisional)` or `at least M 6.2`; empty if there is none."""
    return magnitude_from(*_magnitude_values(origin))


def magnitude_from(ml: float | None, minimum: float | None, provisional: bool) -> str:
    parts = []
    if ml is not None and (minimum is None or round(ml, 1) < round(minimum, 1)):
        parts.append(f"ML {ml:z.1f}")
    if minimum is not None:
        parts.append(f"at least M {minimum:z.1f}")
    return ", ".join(parts) + (" (provisional)" if provisional else "")


def short_magnitude(origin: Origin | None) -> str:
    """Format the magnitude for a column: ≥ marks a lower bound, and ~ a provisional ML."""
    ml, minimum, provisional = _magnitude_values(origin)
    if minimum is not None:
        return f"≥{minimum:z.1f}"
    return "" if ml is None else f"{'~' if provisional else ''}{ml:z.1f}"


def own_origin(event: Event, pick: Pick) -> Origin | None:
    """Return the single-station origin of a P pick."""
    singles = (origin for origin in event.origins if origin.station_count == 1)
    return next((each for each in singles if any(a.pick_id == pick.id for a in each.arrivals)), None)


def methods(event: Event, pick: Pick, with_defaults: bool = True) -> list[str]:
    """Name the methods that found a P, its direction and its S, each with its value if it has one."""
    own = (each for each in event.picks if each.parent_id == pick.id and each.method == pick.shear_test)
    shear = next(own, None)
    steps = (
        ("P by", "" if pick.source_id else pick.method, pick),
        ("direction by" if pick.bearing else "no direction by", pick.estimator, None),
        ("S by" if shear else "no S by", pick.shear_test, shear),
    )
    return [
        f"{step} {against_threshold(method, found.value, found.threshold) if found else method}"
        for step, method, found in steps
        if method and pick.stage is not Stage.FOREIGN and (with_defaults or method not in _DEFAULT_METHODS)
    ]


def _magnitude_values(origin: Origin | None) -> tuple[float | None, float | None, bool]:
    """Return ML, the lower bound, and whether either is provisional."""
    if origin is None:
        return None, None, False
    ml, minimum = (each.value if each else None for each in (origin.magnitude, origin.minimum_magnitude))
    return ml, minimum, any(each.provisional for each in origin.magnitudes)
