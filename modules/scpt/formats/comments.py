"""The comments that carry what has no field in QuakeML or in SeisComP's XML.

The comment `scpt` holds all of it, as JSON. Others, such as `site` and `grade`, repeat parts for people and
scripts. Each `of_...` function returns an object's comments by name.
"""

import json
import re
from functools import lru_cache
from typing import Any

from scpt.formats.plain_json import members, text_of
from scpt.model.errors import MessageError
from scpt.model.events import Alert, Amplitude, Event, Evidence, Magnitude, Origin, Pick
from scpt.model.health import Health
from scpt.model.routine import in_words, routine_fit_of
from scpt.model.sensors import SensorId

VERSION = 1
"""Raised when a name changes its meaning. Readers ignore names that they do not know."""
DETAILS = "scpt"
HEALTH = "health"
MINIMUM = "minimum"
"""The key that marks a magnitude as its origin's lower bound."""
CODE_LENGTH = 8
AUTHOR_LENGTH = 128
TYPE_LENGTH = 32
"""These three are the longest texts that QuakeML allows."""

NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
"""Characters that XML forbids, or may change into a space."""

_PICK_FIELDS = frozenset({"id", "time", "time_sigma_s", "method", "polarity", "bearing"})
_AMPLITUDE_FIELDS = frozenset({"id", "pick_id", "type", "value", "time", "period_s", "snr"})
_ORIGIN_FIELDS = frozenset(
    {"id", "time", "time_sigma_s", "latitude", "longitude", "depth_km", "depth_sigma_km"}
    | {"arrivals", "station_count", "ellipse", "magnitude", "minimum_magnitude"}
)
_BEARING_FIELDS = frozenset({"backazimuth_deg", "backazimuth_sigma_deg"})
_MAGNITUDE_FIELDS = frozenset({"id", "value"})
_ALERT_FIELDS = frozenset({"origin"})
_EVENT_FIELDS = frozenset({"id", "picks", "amplitudes", "origins", "alerts"})
"""These fields have a place of their own in both formats, so the JSON leaves them out."""


def of_pick(pick: Pick) -> dict[str, str]:
    data = members(pick, _stored(_PICK_FIELDS, pick.sensor, pick.channel, pick.author, pick.phase))
    if pick.bearing:
        data["ray"] = members(pick.bearing, _BEARING_FIELDS)
    if pick.value is None:
        return {DETAILS: _text(data)}
    own = against_threshold(pick.method, pick.value, pick.threshold)
    return _present(statistic=own) | {DETAILS: _text(data)}


def of_amplitude(amplitude: Amplitude) -> dict[str, str]:
    stored = _stored(_AMPLITUDE_FIELDS, amplitude.sensor, amplitude.channel, amplitude.author)
    return {DETAILS: _text(members(amplitude, stored))}


def of_magnitude(magnitude: Magnitude, origin: Origin) -> dict[str, str]:
    data = members(magnitude, _MAGNITUDE_FIELDS)
    if magnitude is not origin.magnitude:
        data[MINIMUM] = True
    return {DETAILS: _text(data)}


def of_origin(origin: Origin) -> dict[str, str]:
    own_type = origin.type if origin.station_count == 1 else None
    return _present(doubt=origin.doubt, type=own_type) | {DETAILS: _text(_origin_details(origin))}


def of_alert(alert: Alert) -> dict[str, str]:
    """Return the comments for the origin of an alert."""
    texts, data = alert_labels(alert), _origin_details(alert.origin)
    data["alert"] = members(alert, _ALERT_FIELDS)
    if alert.origin.doubt:
        texts["doubt"] = alert.origin.doubt
    texts[DETAILS] = _text(data)
    return texts


def alert_labels(alert: Alert) -> dict[str, str]:
    """Return an alert's readable comments: its site, grade, probability and statistic."""
    labels = {"site": alert.site_id, "grade": alert.grade}
    if alert.probability is not None:
        labels["probability"] = repr(float(alert.probability))
    if alert.withdrawn:
        labels["withdrawn"] = "true"
    if alert.routine:
        labels["routine"] = "true"
    if statistic := papers_statistic(alert.evidence):
        labels["statistic"] = statistic
    return labels


def papers_statistic(evidence: Evidence) -> str | None:
    """Name the statistic that decided an alert, if it is one of the papers'."""
    if evidence.statistic == "onsets":
        return None
    return against_threshold(evidence.statistic, evidence.value, evidence.threshold)


def against_threshold(method: str, value: float | None, threshold: float | None) -> str:
    """Name a method with what it gave, as in `ratio 0.68 (threshold 0.64)`."""
    return method if value is None or threshold is None else f"{method} {value:g} (threshold {threshold:g})"


def of_event(event: Event) -> dict[str, str]:
    """An origin or alert without coordinates is stored here in full; a null marks each other one."""
    data = members(event, _EVENT_FIELDS)
    data["origins"] = [None if is_placed(origin) else origin for origin in event.origins]
    data["alerts"] = [None if is_placed(alert.origin) else alert for alert in event.alerts]
    fit = routine_fit_of(event)
    return _present(note=event.note, routine=in_words(fit) if fit else None) | {DETAILS: _text(data)}


def of_health(health: Health) -> dict[str, str]:
    return {HEALTH: _text(members(health))}


def is_placed(origin: Origin) -> bool:
    return origin.latitude is not None and origin.longitude is not None


def details(text: str) -> dict[str, Any]:
    """Read the text of a `scpt` or `health` comment."""
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise MessageError(f"a comment of scpt is not the JSON that scpt writes: {text[:40]!r}") from error
    version = data.get("v") if isinstance(data, dict) else None
    if version != VERSION:
        raise MessageError(f"comments are of version {version!r:.20}, and this scpt reads version {VERSION}")
    return data


def _origin_details(origin: Origin) -> dict[str, Any]:
    data = members(origin, _ORIGIN_FIELDS)
    data["distances_km"] = [arrival.distance_km for arrival in origin.arrivals]
    return data


@lru_cache(maxsize=4096)
def _stored(
    always: frozenset[str], sensor: SensorId, channel: str, author: str, phase: str | None = None
) -> frozenset[str]:
    """Add the fields that the stream's codes and the elements of author and phase can hold without loss."""
    fields = {"author"} if _is_safe(author, AUTHOR_LENGTH) else set()
    if phase is not None and _is_safe(phase, TYPE_LENGTH):
        fields.add("phase")
    codes = (*sensor[:3], channel)
    usual = len(channel) == 3 and channel[:-1] == sensor.band and sensor.location != "--"
    if usual and all(_is_safe(code, CODE_LENGTH) for code in codes):
        fields |= {"sensor", "channel"}
    return always | fields


def _is_safe(text: str, length: int) -> bool:
    return len(text) <= length and text == text.strip() and not NOT_IN_XML.search(text)


def _present(**texts: str | None) -> dict[str, str]:
    return {name: text for name, text in texts.items() if text}


def _text(data: dict[str, Any]) -> str:
    text = text_of({"v": VERSION, **data})
    # JSON has already escaped the control characters, which are all that XML forbids of ASCII.
    return text if text.isascii() else NOT_IN_XML.sub(lambda match: f"\\u{ord(match[0]):04x}", text)
