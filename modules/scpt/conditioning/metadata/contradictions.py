"""Finds where the inventory, the station file and the waveform headers disagree about one sensor.

Each remark names both values, and says which of them is used.
"""

import math
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta

from scpt.conditioning.metadata.components import GAIN_HZ, STATION_FILE, Component, axis_of, is_same_axis
from scpt.earth.geodesy import distance_and_azimuth
from scpt.formats.inventory.epochs import ChannelEpoch
from scpt.formats.inventory.responses import GAIN_TOLERANCE
from scpt.model.sensors import Coordinates, Response

_COORDINATE_TOLERANCE_KM = 2.0
"""Coordinates further apart than this disagree. Rounding to two decimals moves them by less than 1 km."""

_RATE_TOLERANCE = 0.01
_MAX_HORIZONTALS_RATIO = 1.5  # horizontals are built alike; this error would turn a back-azimuth by 12°
_MAX_VERTICAL_RATIO = 4.0  # a vertical may be another instrument than the horizontals

Remark = tuple[str, str]
"""A subject and a cause, as `RunSummary.note` takes them."""


def of_channel(part: Component, rate_hz: float, epochs: Sequence[ChannelEpoch]) -> Iterator[Remark]:
    """Yield the remarks on one channel. `epochs` are all that the inventory has for it at this time."""
    causes = [*(part.epoch.caveats if part.epoch else ()), *_of_orientation(part)]
    if listed := part.in_inventory:
        causes += filter(None, (overlap(listed, other) for other in epochs if other is not listed))
        if _rates_differ(listed.rate_hz, rate_hz):
            causes.append(
                f"the data has {rate_hz:g} Hz, but the inventory {listed.rate_hz:g} Hz; "
                "unless the data was resampled, the inventory may describe another instrument"
            )
        if listed.response and (header := part.in_header) and header.unit and not header.response:
            causes.append(
                f"the file's header says that the samples are in {header.unit}, but the inventory takes "
                "them for counts; the inventory is used, so magnitudes are wrong if the header is right"
            )
    return ((part.code, cause) for cause in causes)


def overlap(used: ChannelEpoch, other: ChannelEpoch) -> str | None:
    """Describe two epochs of one channel that hold at the same time, unless they agree."""
    differences = list(_differences(used, other))
    if not differences:
        return None
    ours, theirs = (" and ".join(values) for values in zip(*differences, strict=True))
    return (
        f"two epochs overlap and disagree: the one {_span(used)} has {ours}, and the one "
        f"{_span(other)} has {theirs}; the first of these is used"
    )


def of_gains(parts: Sequence[Component]) -> Iterator[str]:
    """Compare the components' gains with each other, and with the ratios in the files' headers."""
    gains = [part.response.velocity_sensitivity(GAIN_HZ) for part in parts if part.response]
    if len(gains) < max(len(parts), 2):
        return
    named = ", ".join(f"{part.channel} {gain:.4g}" for part, gain in zip(parts, gains, strict=True))
    if _spread(gains[1:]) > _MAX_HORIZONTALS_RATIO or _spread(gains) > _MAX_VERTICAL_RATIO:
        yield (
            f"its components' gains on record are far apart ({named} counts per m/s); they are used as "
            "given, so directions and magnitudes are wrong if one of them is"
        )
    calibs = [abs(part.calib) for part in parts]
    sizes = [gain * calib for gain, calib in zip(gains, calibs, strict=True)]
    if len(set(calibs)) > 1 and _spread(sizes) > 1 + GAIN_TOLERANCE:
        yield (
            f"the ratios of the gains in the inventory ({named}) do not fit those of calib in the files' "
            f"headers ({', '.join(f'{calib:.4g}' for calib in calibs)}); the inventory is used"
        )


def of_coordinates(stated: Sequence[tuple[str, Coordinates]]) -> Iterator[str]:
    """Compare coordinates, each given with its source. The first are the ones that are used."""
    (source, used), *others = stated
    if used[:2] == (0, 0):
        yield f"{source} puts it at 0°, 0°, which is how missing coordinates are often written"
    reported = [used]
    for other_source, other in others:
        if all(_apart_km(other, coordinates) > _COORDINATE_TOLERANCE_KM for coordinates in reported):
            reported.append(other)
            yield (
                f"{other_source} puts it at {_lat_lon(other)}, {_apart_km(used, other):.0f} km from "
                f"{source} at {_lat_lon(used)}, which is used"
            )


def _of_orientation(part: Component) -> Iterator[str]:
    if not part.orientations:
        return
    used, *others = part.orientations
    if part.points_down and used.source != STATION_FILE:
        yield (
            f"{used.source} says that it points down (dip {used.dip_deg:+g}°), and that is followed; "
            "if it truly points up, directions are 180° off and first motions reversed. To override it, put "
            f'<orientation channel="{part.channel}" azimuth="0" dip="-90"/> into the station file'
        )
    for other in others:
        is_meant = part.overridden and used.source == STATION_FILE
        if not is_meant and not is_same_axis(used.axis, other.axis):
            theirs, ours = (_angles(each.azimuth_deg, each.dip_deg) for each in (other, used))
            yield f"{other.source} gives it {theirs}, but {used.source} {ours}, which is used"


def _differences(one: ChannelEpoch, other: ChannelEpoch) -> Iterator[tuple[str, str]]:
    """Yield each pair of values that differ. What only the first, which is used, states is no difference."""
    if other.response and not (one.response and _is_same_response(one.response, other.response)):
        yield _gain(one.response), _gain(other.response)
    axes = [axis_of(epoch.channel, epoch.azimuth_deg, epoch.dip_deg) for epoch in (one, other)]
    if axes[1] and not (axes[0] and is_same_axis(axes[0], axes[1], math.cos(math.radians(1)))):
        yield _angles(one.azimuth_deg, one.dip_deg), _angles(other.azimuth_deg, other.dip_deg)
    here, there = one.coordinates, other.coordinates
    if here and there and _apart_km(here, there) > _COORDINATE_TOLERANCE_KM:
        yield f"the coordinates {_lat_lon(here)}", f"the coordinates {_lat_lon(there)}"
    if _rates_differ(one.rate_hz, other.rate_hz):
        yield f"{one.rate_hz:g} Hz", f"{other.rate_hz:g} Hz"


def _rates_differ(one_hz: float | None, other_hz: float | None) -> bool:
    return bool(one_hz and other_hz and not math.isclose(one_hz, other_hz, rel_tol=_RATE_TOLERANCE))


def _is_same_response(one: Response, other: Response) -> bool:
    return one.gain * other.gain > 0 and all(
        math.isclose(one.velocity_sensitivity(hz), other.velocity_sensitivity(hz), rel_tol=GAIN_TOLERANCE)
        for hz in (1.0, GAIN_HZ)
    )


def _gain(response: Response | None) -> str:
    if response is None:
        return "no response"
    return f"{math.copysign(response.sensitivity(1.0), response.gain):.4g} counts per {response.unit} at 1 Hz"


def _angles(azimuth_deg: float | None, dip_deg: float | None) -> str:
    given = (("azimuth", azimuth_deg), ("dip", dip_deg))
    return ", ".join(f"{name} {value:g}°" for name, value in given if value is not None) or "no orientation"


def _span(epoch: ChannelEpoch) -> str:
    source = f" in {epoch.source}" if epoch.source else ""
    return f"from {_date(epoch.start)} to {_date(epoch.end)}{source}"


def _date(time: float) -> str:
    try:
        moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=time)
    except OverflowError:
        return "an open end" if time > 0 else "an open start"
    return f"{moment:%Y-%m-%dT%H:%M:%S}".removesuffix("T00:00:00")


def _lat_lon(coordinates: Coordinates) -> str:
    return f"{coordinates.latitude:.4f}, {coordinates.longitude:.4f}"


def _apart_km(one: Coordinates, other: Coordinates) -> float:
    return 0.0 if one[:2] == other[:2] else distance_and_azimuth(one, other).distance_km


def _spread(values: Sequence[float]) -> float:
    return max(values) / min(values) if min(values) > 0 else math.inf
