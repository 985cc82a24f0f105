"""Notifications of either version in the Common Alerting Protocol, version 1.2 (OASIS, 2010)."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from lxml.builder import ElementMaker
from lxml.etree import _Element, tostring

from scpt.model.times import parse_iso
from scptdesk.language.translation import N_, Locale, _, using
from scptdesk.notifications.notification import Notification, id_of

NAMESPACE = "urn:oasis:names:tc:emergency:cap:1.2"
FORBIDDEN = re.compile(r"[\s,<&]")
"""The characters that CAP forbids in an identifier or a sender."""
PAST_S = 3600.0
"""An event older than this, as from an archive, calls for no action now."""

_EVENTS = {
    "earthquake": N_("Earthquake"),
    "explosion": N_("Suspected explosion"),
    "undecided": N_("Seismic event"),
}
_PARAMETERS = (
    *("site_id", "grade", "magnitude", "sensor", "confirming_stations"),
    *("probability", "minimum_magnitude", "site_name", "status"),
)
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_E = ElementMaker(namespace=NAMESPACE, nsmap={None: NAMESPACE})


def cap_message(notification: Notification, sender: str, status: str) -> bytes:
    """Write the same bytes each time, as later messages refer to this one by its sender, id and time."""
    # An alert of version 1 and an incident have the same names for what they share.
    source = notification if notification["version"] == 1 else notification["incident"]
    references = [
        f"{sender},{_identifier(each['message_id'])},{_cap_time(each['created'])}"
        for each in notification.get("references", ())
    ]
    is_cancelled, language = notification.get("kind") == "cancellation", notification.get("language", "en")
    with using(Locale(language)):
        message = _E.alert(
            *_elements(
                identifier=_identifier(id_of(notification)),
                sender=sender,
                sent=_cap_time(notification["created"]),
                status=_status(notification, source, status),
                msgType="Cancel" if is_cancelled else "Update" if references else "Alert",
                source=notification.get("sensor"),
                scope="Restricted",
                restriction=_("For civil protection."),
                note=f"EXERCISE {id_of(notification)}" if notification.get("exercise") else None,
                references=" ".join(references) or None,
                incidents=_identifier(source["id"]) if source and "id" in source else None,
            ),
            _E.info(
                _E.language(language),
                *(_of_source(notification, source, is_cancelled) if source else _of_watch(notification)),
                *_elements(
                    headline=notification["headline"],
                    description=notification["text"],
                    web=notification.get("url"),
                ),
                *(_parameters_and_area(source) if source else ()),
            ),
        )
    return tostring(message, encoding="UTF-8", xml_declaration=True, pretty_print=True)


def _status(notification: Notification, source: Mapping[str, Any] | None, chosen: str) -> str:
    if notification.get("exercise"):
        return "Exercise"
    if notification.get("kind") == "test":
        return "Test"
    return "System" if source is None and chosen == "Actual" else chosen


def _of_source(notification: Notification, source: Mapping[str, Any], is_cancelled: bool) -> list[_Element]:
    """A seismometer cannot tell what harm was done, so the severity is unknown, and nothing is `AllClear`."""
    is_past = parse_iso(notification["created"]) - parse_iso(source["time"]) > PAST_S
    certainty = "Likely" if source["grade"] in ("probable", "strong") else "Possible"
    if source.get("ruled_out"):
        certainty = "Unlikely"
    if source.get("status") == "confirmed":
        certainty = "Observed"
    needs_nothing = is_cancelled or not (source.get("routine") or {}).get("alarm", True)
    return _elements(
        category="Geo",
        event=_(_EVENTS[source["type"]]),
        responseType=None if needs_nothing else "Assess",
        urgency="Past" if is_past or needs_nothing else "Immediate",
        severity="Unknown",
        certainty="Unknown" if is_cancelled else certainty,
        onset=_cap_time(source["time"]),
    )


def _of_watch(notification: Notification) -> list[_Element]:
    unknown = dict.fromkeys(("urgency", "severity", "certainty"), "Unknown")
    return _elements(category="Other", event=notification["title"], **unknown)


def _parameters_and_area(source: Mapping[str, Any]) -> list[_Element]:
    known = [name for name in _PARAMETERS if source.get(name) is not None]
    rings = [ring for (ring,) in source["area"]["coordinates"]] if source.get("area") else []
    polygons = (_E.polygon(" ".join(f"{north:.4f},{east:.4f}" for east, north in ring)) for ring in rings)
    described = _("The possible area of the source, not of the shaking") if rings else _("Area not known")
    return [
        *(_E.parameter(*_elements(valueName=name, value=source[name])) for name in known),
        _E.area(_E.areaDesc(described), *polygons),
    ]


def _elements(**texts: object) -> list[_Element]:
    """Make an element of each text that is not None, in the order given."""
    return [_E(name, _NOT_XML.sub(" ", str(text))) for name, text in texts.items() if text is not None]


def _identifier(name: str) -> str:
    return FORBIDDEN.sub("_", name)


def _cap_time(time: str) -> str:
    """CAP has no fractions of a second, and writes UTC as −00:00, never as Z."""
    return f"{datetime.fromtimestamp(parse_iso(time), UTC):%Y-%m-%dT%H:%M:%S}-00:00"
