"""Reads catalogues in QuakeML and SeisComP XML."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from scpt.formats.catalogue.events import Entry, refuse_too_many
from scpt.model.errors import SettingsError
from scpt.model.limits import MAX_CATALOGUE_EVENTS
from scpt.parsing.safe_xml import Element, local_name
from scpt.parsing.spelling import quoted, tidy
from scpt.parsing.table_coordinates import with_unit


def xml_entries(root: Element, path: Path) -> Iterator[Entry]:
    """Yield the events. QuakeML nests origins and has depths in m; SeisComP refers to them and uses km."""
    if local_name(root) not in ("quakeml", "seiscomp"):
        found = "an inventory" if local_name(root) == "FDSNStationXML" else quoted(local_name(root))
        raise SettingsError(f"{path}: expected QuakeML or SeisComP XML with events, not {found}")
    depth_unit = "m" if local_name(root) == "quakeml" else ""
    events = list(islice(root.iterfind("*/{*}event"), MAX_CATALOGUE_EVENTS + 1))
    refuse_too_many(len(events), path)
    top_level = {origin.get("publicID", "").strip(): origin for origin in root.iterfind("*/{*}origin")}
    if not events and not root.xpath("*[local-name()='eventParameters' or local-name()='EventParameters']"):
        raise SettingsError(f"{path}: holds no event parameters; is it an inventory?")
    for event in events or top_level.values():
        origin = _preferred_origin(event, top_level) if events else event
        if origin is None:
            yield Entry(f"{path}:{event.sourceline}")
            continue
        yield Entry(
            f"{path}:{origin.sourceline}",
            _text(origin, "time/value"),
            _text(origin, "latitude/value"),
            _text(origin, "longitude/value"),
            with_unit(_text(origin, "depth/value"), depth_unit),
            _magnitudes(event, origin),
            _text(event, "type") if events else "",
            event.get("publicID", "").strip(),
        )


def _preferred_origin(event: Element, top_level: dict[str, Element]) -> Element | None:
    origins = {origin.get("publicID", "").strip(): origin for origin in event.iterfind("{*}origin")}
    referred = ((reference.text or "").strip() for reference in event.iterfind("{*}originReference"))
    for name in (_text(event, "preferredOriginID"), *origins, *referred):
        if name in origins or name in top_level:
            return origins[name] if name in origins else top_level[name]
    return None


def _magnitudes(event: Element, origin: Element) -> list[tuple[str, str]]:
    preferred = _text(event, "preferredMagnitudeID")

    def rank(magnitude: Element) -> tuple[bool, bool]:
        own = _text(magnitude, "originID") in ("", origin.get("publicID"))
        return magnitude.get("publicID") != preferred, not own

    ranked = sorted([*event.iterfind("{*}magnitude"), *origin.iterfind("{*}magnitude")], key=rank)
    return [(_text(one, "mag/value") or _text(one, "magnitude/value"), _text(one, "type")) for one in ranked]


def _text(element: Element, path: str) -> str:
    return tidy(element.findtext("/".join(f"{{*}}{part}" for part in path.split("/"))) or "")
