"""Reads one station's XML file."""

import logging
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from scpt.config.calibration import MAX_MAGNITUDE_CORRECTION
from scpt.config.definitions import NAMESPACE, Child, SiteList, attributes, children
from scpt.config.settings import Configuration, LocSettings, Orientation, StationSettings
from scpt.config.site_lists import SiteEntry, find_site_list, read_site, read_site_list, unique_sites
from scpt.config.values import Where, read_values
from scpt.config.weights import Weights, read_weights
from scpt.config.xml_mistakes import first_mistake
from scpt.earth.magnitude_scales import SCALES
from scpt.model.errors import SettingsError
from scpt.model.limits import MAX_TEXT_BYTES
from scpt.model.sites import Site
from scpt.parsing import safe_xml
from scpt.parsing.safe_xml import Element, local_name
from scpt.parsing.spelling import quoted, suggestion, tidy
from scpt.parsing.text import read_text
from scpt.system.file_kinds import VAGUE_KINDS, Kind, kind_of, wrong_kind

_log = logging.getLogger(__name__)

ListReader = Callable[[Path], list[SiteEntry]]

_SCHEMA_HINTS = "{http://www.w3.org/2001/XMLSchema-instance}"
_MAY_BE_STATION_FILES = (Kind.STATION_FILE, Kind.XML, *VAGUE_KINDS)
_REFERENCE_KM = 100.0  # where all scales of ML are tied to Richter's
_SITE_LIST = "site-list "
_SENSOR = re.compile(r"([\w-]{0,8}\.)?\w{0,7}", re.ASCII)
_CHANNEL = re.compile(r"([\w-]{0,8}\.)?\w{1,8}", re.ASCII)


def station_file_name(network: str, code: str) -> str:
    return f"station_{network}_{code}.xml"


def read_station_file(path: Path, read_list: ListReader = read_site_list) -> StationSettings:
    """Read the file and the site lists that it names, but not its calibration."""
    root = _parse(path)
    where = _where(path, root)
    if root.tag not in ("station", f"{{{NAMESPACE}}}station"):
        raise SettingsError(f'{where("")}: expected <station xmlns="{NAMESPACE}">, not {quoted(root.tag)}')
    values = read_values(StationSettings, _texts(root), "<station>", where)
    _check_station(values, where)
    if "velocity_model" in values:
        values["velocity_model"] = _model_path(values["velocity_model"], path, where)
    if values.get("weights"):
        values["weights"], values["trained"] = _weights(values["weights"], path, where)
    elements = _elements(root, path)
    sites = unique_sites(_sites(elements, path, read_list))
    groups = defaultdict(list)
    for child, element in elements:
        if child.model not in (Site, SiteList):
            groups[child].append(element)
    for child, group in groups.items():
        values[child.field] = _read_group(child, group, path)
    sources = {child.name: f"{path}:{group[0].sourceline}" for child, group in groups.items()}
    sources["station"] = f"{path}:{root.sourceline}"
    for element in (element for child, element in elements if child.model is Site):
        sources[f"site {tidy(element.get('id'))}"] = f"{path}:{element.sourceline}"
    for element in (element for child, element in elements if child.model is SiteList):
        name = tidy(element.get("file"))
        sources[f"{_SITE_LIST}{name}"] = str(find_site_list(name, path.parent))
    return StationSettings(**values, sites=tuple(entry.site for entry in sites), sources=sources)


def named_files(configuration: Configuration) -> set[str]:
    """Return the site lists and velocity models that the station files name, wherever they lie."""
    stations = configuration.stations.values()
    lists = {path for one in stations for key, path in one.sources.items() if key.startswith(_SITE_LIST)}
    return lists | {one.velocity_model for one in stations}


def _parse(path: Path) -> Element:
    if (kind := kind_of(path)) not in _MAY_BE_STATION_FILES:
        advice = f"; `scpt init --sites {path}` writes one" if kind in (Kind.SITE_LIST, Kind.TABLE) else ""
        raise SettingsError(wrong_kind(path, kind, "a station file, station_NET_STA.xml,") + advice)
    try:
        return safe_xml.parse(path, max_bytes=MAX_TEXT_BYTES)
    except SettingsError as error:
        if "not well-formed" in str(error) and path.is_file() and (mistake := first_mistake(read_text(path))):
            raise SettingsError(f"{path}:{mistake}") from None
        raise


def _where(path: Path, element: Element) -> Where:
    last = element.sourceline

    def where(name: str) -> str:
        """Find an attribute's line by looking back from the tag's end, which is all that libxml2 knows."""
        lines = read_text(path).split("\n")[:last] if name and path.is_file() else []
        for number in range(len(lines), 0, -1):
            if re.search(rf"(^|\s){re.escape(name)}\s*=", lines[number - 1]):
                return f"{path}:{number}"
            if "<" in lines[number - 1]:
                break
        return f"{path}:{last}"

    return where


def _texts(element: Element) -> dict[str, str]:
    return {name: text for name, text in element.items() if not name.startswith(_SCHEMA_HINTS)}


def _elements(root: Element, path: Path) -> list[tuple[Child, Element]]:
    """Return the children of <station>, each with its definition, and refuse anything else inside it."""
    known = children()
    found = []
    for element in root:
        name, at = local_name(element), f"{path}:{element.sourceline}"
        if name in attributes(StationSettings):
            raise SettingsError(f'{at}: {name} is an attribute; write <station {name}="...">')
        if name not in known:
            hint = suggestion(name.removeprefix("scpt"), known)
            raise SettingsError(f"{at}: <station> has no element {quoted(name)}; {hint}")
        if len(element) or (element.text or "").strip():
            example = next(iter(attributes(known[name].model)))
            raise SettingsError(f'{at}: <{name}> takes only attributes, as in <{name} {example}="..."/>')
        found.append((known[name], element))
    for element, text in ((root, root.text), *((element, element.tail) for element in root)):
        if text and text.strip():
            stray = quoted(text.strip())
            raise SettingsError(f"{path}:{element.sourceline}: stray text {stray}; put remarks in <!-- -->")
    return found


def _sites(elements: list[tuple[Child, Element]], path: Path, read_list: ListReader) -> Iterator[SiteEntry]:
    for child, element in elements:
        where = _where(path, element)
        if child.model is Site:
            yield read_site(_texts(element), where)
        elif child.model is SiteList:
            name = read_values(SiteList, _texts(element), "<site-list>", where)["file"]
            found = find_site_list(name, path.parent)
            if not found.is_file():
                raise SettingsError(f"{where('file')}: there is no site list {found}")
            yield from read_list(found)


def _read_group(child: Child, group: list[Element], path: Path) -> Any:
    """Read all elements of one name into their settings class, or into a tuple if they may repeat."""
    if len(group) > 1 and not child.repeats:
        first, second = (element.sourceline for element in group[:2])
        raise SettingsError(f"{path}:{second}: <{child.name}> is already given on line {first}; join the two")
    parts = []
    channels: set[str] = set()
    for element in group:
        where = _where(path, element)
        values = read_values(child.model, _texts(element), f"<{child.name}>", where)
        parts.append(child.model(**values))
        _check_band(parts[-1], where)
        if child.model is LocSettings:
            _warn_of_unlikely_scale(parts[-1], where)
        if child.model is Orientation:
            _check_orientation(values, channels, where)
    return tuple(parts) if child.repeats else parts[0]


def _check_station(values: dict[str, Any], where: Where) -> None:
    if ("latitude" in values) != ("longitude" in values):
        raise SettingsError(f"{where('')}: the station needs both latitude and longitude, or neither")
    sensor = values.get("sensor", "")
    if not _SENSOR.fullmatch(sensor) or re.fullmatch(r"(.*\.)?[A-Z]{2}[ZNE123]", sensor):
        wanted = "a channel code less its last letter, such as HH or 00.HH"
        raise SettingsError(f"{where('sensor')}: sensor {quoted(sensor)} must be {wanted}")


def _check_band(part: Any, where: Where) -> None:
    low, high = getattr(part, "low_hz", None), getattr(part, "high_hz", None)
    if low is not None and high is not None and low >= high:
        raise SettingsError(f"{where('high-hz')}: high-hz {high:g} must lie above low-hz {low:g}")


def _warn_of_unlikely_scale(loc: LocSettings, where: Where) -> None:
    """Warn of coefficients that move ML by units, as those for millimetres or a lost minus sign do."""
    own, usual = (scale.magnitude(1.0, _REFERENCE_KM) for scale in (loc.magnitude_scale, SCALES["iaspei"]))
    if own is not None and usual is not None and abs(own - usual) > MAX_MAGNITUDE_CORRECTION:
        found = f"these coefficients give an ML {own - usual:+.1f} from IASPEI's at {_REFERENCE_KM:g} km"
        _log.warning("%s: %s; check their signs, and that they are for nm at a gain of 1", where(""), found)


def _check_orientation(values: dict[str, Any], channels: set[str], where: Where) -> None:
    channel = values["channel"]
    if not _CHANNEL.fullmatch(channel):
        wanted = "a code such as HH1 or 00.HH1"
        raise SettingsError(f"{where('channel')}: channel {quoted(channel)} must be {wanted}")
    if channel in channels:
        raise SettingsError(f"{where('channel')}: channel {channel} has two orientations; keep one")
    if channel.endswith("Z") and "dip_deg" not in values:
        raise SettingsError(f'{where("")}: {channel} needs a dip: dip="-90" if it points up, "90" if down')
    if "azimuth_deg" not in values and abs(values.get("dip_deg", 0)) != 90:
        raise SettingsError(f"{where('')}: {channel} needs an azimuth, in degrees clockwise from north")
    channels.add(channel)


def _weights(name: str, path: Path, where: Where) -> tuple[str, Weights]:
    folder = path.parent / name.replace("\\", "/")
    if not folder.is_dir():
        raise SettingsError(f"{where('weights')}: there is no folder of weights {folder}")
    try:
        return str(folder.resolve()), read_weights(folder)
    except SettingsError as error:
        advice = "remove the attribute until `scpt train` has made them anew"
        raise SettingsError(f"{where('weights')}: {error}; {advice}") from error


def _model_path(name: str, path: Path, where: Where) -> str:
    """Leave the name of a built-in model as it is, and make a file's path independent of where we run."""
    file = path.parent / name.replace("\\", "/")
    if file.is_file():
        return str(file.resolve())
    if file.suffix or file.parent != path.parent:
        raise SettingsError(f"{where('velocity-model')}: there is no velocity model {file}")
    return name
