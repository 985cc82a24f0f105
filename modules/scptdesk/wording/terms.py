"""Short phrases: directions, coordinates, magnitudes, and the grades in words."""

import math

from scpt.model.events import Grade, Origin
from scptdesk.language.translation import N_, _

# Each is a whole phrase, as Ukrainian declines the points of the compass.
_TOWARDS = (
    *(N_("north of %(station)s"), N_("north-east of %(station)s"), N_("east of %(station)s")),
    *(N_("south-east of %(station)s"), N_("south of %(station)s"), N_("south-west of %(station)s")),
    *(N_("west of %(station)s"), N_("north-west of %(station)s")),
)
_FROM = (
    *(N_("from the north"), N_("from the north-east"), N_("from the east"), N_("from the south-east")),
    *(N_("from the south"), N_("from the south-west"), N_("from the west"), N_("from the north-west")),
)
# The stored name `strong` would be taken for the strength of shaking, so people read these instead.
_FITS: dict[Grade | None, str] = {
    None: N_("ruled out"),
    "p-only": N_("direction only"),
    "possible": N_("loose fit"),
    "probable": N_("fair fit"),
    "strong": N_("good fit"),
}
_FIT_MEANINGS: dict[Grade | None, str] = {
    None: N_("Later data, or the stations together, spoke against this site."),
    "p-only": N_("The direction fits, but the distance is still open."),
    "possible": N_("The site fits, but the source is more likely elsewhere."),
    "probable": N_("The source may well be near this site."),
    "strong": N_("This is the best grade. A neighbouring site gets it too, for about one event in ten."),
}


def towards(azimuth_deg: float | None, station: str) -> str:
    """Say which way something lies from a station, as in `west of Malyn`."""
    if azimuth_deg is None:
        return _("from %(station)s", station=station)
    return _(_TOWARDS[round(azimuth_deg / 45) % 8], station=station)


def coming_from(azimuth_deg: float) -> str:
    return _(_FROM[round(azimuth_deg / 45) % 8])


def coordinates(latitude: float, longitude: float) -> str:
    north = (
        _("%(degrees).2f° S", degrees=-latitude) if latitude < 0 else _("%(degrees).2f° N", degrees=latitude)
    )
    east = (
        _("%(degrees).2f° W", degrees=-longitude)
        if longitude < 0
        else _("%(degrees).2f° E", degrees=longitude)
    )
    return f"{north}, {east}"


def band(corners_hz: tuple[float, float] | None) -> str:
    if corners_hz is None:
        return _("unfiltered")
    return _("%(low).3g–%(high).3g Hz", low=corners_hz[0], high=corners_hz[1])


def percent(probability: float) -> str:
    """Round a probability down, so that it never appears to reach a grade that it did not, nor certainty."""
    whole = min(math.floor(round(probability * 100, 6)), 99)
    return f"{whole}%" if whole else "<1%"


def fit(grade: Grade | None) -> str:
    return _(_FITS[grade])


def fit_meaning(grade: Grade | None) -> str:
    return _(_FIT_MEANINGS[grade])


def size(ml: float | None, minimum: float | None, provisional: bool) -> str:
    """Write a magnitude, as in `ML 3.2 so far` or `at least M 6.2`. It is empty if there is none."""
    if ml is None and minimum is None:
        return ""
    value = f"{max(each for each in (ml, minimum) if each is not None):z.1f}"
    if minimum is not None:
        return _("at least M %(magnitude)s", magnitude=value)
    return _("ML %(magnitude)s so far", magnitude=value) if provisional else f"ML {value}"


def origin_size(origin: Origin | None) -> str:
    if origin is None:
        return ""
    ml, minimum = (each.value if each else None for each in (origin.magnitude, origin.minimum_magnitude))
    return size(ml, minimum, any(each.provisional for each in origin.magnitudes))


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]
