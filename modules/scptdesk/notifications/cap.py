"""An alert in the Common Alerting Protocol, version 1.2 (OASIS, 2010)."""

import re
from datetime import UTC, datetime

from lxml.builder import ElementMaker
from lxml.etree import tostring

from scpt.model.times import parse_iso
from scptdesk.notifications.notification import Notification

NAMESPACE = "urn:oasis:names:tc:emergency:cap:1.2"
FORBIDDEN = re.compile(r"[\s,<&]")
"""The characters that CAP forbids in an identifier or a sender."""
PAST_S = 3600.0
"""An event older than this, as from an archive, calls for no action now."""

_CERTAINTY = {"p-only": "Possible", "possible": "Possible", "probable": "Likely", "strong": "Observed"}
_EVENT = {"earthquake": "Earthquake", "explosion": "Suspected explosion", "undecided": "Seismic event"}
_PARAMETERS = (
    *("site_id", "grade", "magnitude", "sensor", "confirming_stations"),
    *("probability", "minimum_magnitude"),
)
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_E = ElementMaker(namespace=NAMESPACE, nsmap={None: NAMESPACE})


def cap_message(notification: Notification, sender: str, status: str, now: float) -> bytes:
    """One station cannot tell what harm was done, so the severity is unknown and the scope restricted."""
    text = {name: _NOT_XML.sub(" ", str(value)) for name, value in notification.items() if value is not None}
    onset = parse_iso(notification["time"])
    area = _E.area(_E.areaDesc(text["site_name"]))
    if "latitude" in text and "longitude" in text:
        centre = f"{notification['latitude']:.4f},{notification['longitude']:.4f}"
        area.append(_E.circle(f"{centre} {notification['radius_km'] or 0:g}"))
    message = _E.alert(
        _E.identifier(FORBIDDEN.sub("_", text["alert_id"])),
        _E.sender(sender),
        _E.sent(_cap_time(now)),
        _E.status(status),
        _E.msgType("Alert"),
        _E.source(text["sensor"]),
        _E.scope("Restricted"),
        _E.restriction("For civil protection. Automatic: no person has reviewed it."),
        _E.info(
            _E.category("Geo"),
            _E.event(_EVENT[notification["type"]]),
            _E.responseType("Assess"),
            _E.urgency("Past" if now - onset > PAST_S else "Immediate"),
            _E.severity("Unknown"),
            _E.certainty(_CERTAINTY[notification["grade"]]),
            _E.onset(_cap_time(onset)),
            _E.headline(text["headline"]),
            _E.description(text["text"]),
            *(_E.parameter(_E.valueName(name), _E.value(text[name])) for name in _PARAMETERS if name in text),
            area,
        ),
    )
    return tostring(message, encoding="UTF-8", xml_declaration=True, pretty_print=True)


def _cap_time(time: float) -> str:
    """CAP has no fractions of a second, and writes UTC as −00:00, never as Z."""
    return f"{datetime.fromtimestamp(time, UTC):%Y-%m-%dT%H:%M:%S}-00:00"
