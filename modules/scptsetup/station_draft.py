"""Drafts the station file that `scpt init` writes."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from scpt.conditioning.metadata.layout import lay_out
from scpt.config.far_sites import FarSite, far_site
from scpt.config.settings import StationSettings
from scpt.config.station_writer import station_xml
from scpt.formats.inventory import Inventory
from scpt.model.errors import SettingsError
from scpt.model.sensors import Coordinates
from scpt.model.sites import Site
from scpt.parsing.coordinates import parse_coordinate, parse_coordinate_pair
from scpt.parsing.spelling import tidy
from scptsetup.check.sensors import sensors_in_inventory
from scptsetup.check.sites import zone_for

_MAX_NAME_LENGTH = 30
"""A longer one is a description, which would not fit into a headline."""


class Draft(NamedTuple):
    """A station file's content, a line that describes it, and the sites that are out of range."""

    xml: bytes
    summary: str
    too_far: list[FarSite]


def parse_place_option(words: Sequence[str]) -> Coordinates:
    """Read --place: a latitude and a longitude, as two arguments, as one, or with spaces within each."""
    texts = [tidy(word).strip(",;") for word in words]
    try:
        if len(texts) == 2:
            latitude = parse_coordinate(texts[0], "latitude")
            return Coordinates(latitude, parse_coordinate(texts[1], "longitude"))
        return Coordinates(*parse_coordinate_pair(tidy(" ".join(words))))
    except ValueError as cause:
        raise SettingsError(f"--place {cause}") from None


def draft_station_file(
    network: str,
    code: str,
    inventory: Inventory,
    coordinates: Coordinates | None,
    sites: list[Site],
    links: Sequence[str],
) -> Draft:
    """Link to the site lists in `links` if all their sites are in range; otherwise copy those that are."""
    if not re.fullmatch(r"[\w-]*\.[\w-]+", f"{network}.{code}"):
        raise SettingsError(f"the codes {network!r} and {code!r} cannot be part of a file's name")
    settings = StationSettings(network, code, name=_name(inventory, network, code))
    if coordinates := inventory.coordinates(network, code) or coordinates:
        east = coordinates.longitude - 360 * (coordinates.longitude > 180)
        # Inventories mark an unknown elevation with such numbers as 9999 or −12345.
        elevation_m = coordinates.elevation_m if -12_000 <= coordinates.elevation_m <= 9000 else 0.0
        settings = replace(settings, latitude=coordinates.latitude, longitude=east, elevation_m=elevation_m)
    judged = [(site, far_site(site, coordinates, settings.azi.max_distance_km)) for site in sites]
    near = [site for site, far in judged if far is None]
    links = links if len(near) == len(sites) else ()
    zones = tuple(filter(None, map(zone_for, near)))
    settings = replace(settings, sites=() if links else tuple(near), zones=zones)
    summary = f"{len(near)} site{'s' * (len(near) != 1)} in range"
    if len(near) < len(sites):
        summary += f", {len(sites) - len(near)} too far away and omitted"
        summary += "; the sites are copied, so later edits of the list will not apply here" * bool(near)
    remarks = _remarks(settings, inventory)
    if coordinates is None:
        summary += "; the station has no coordinates yet"
        remarks.append('Add latitude="..." and longitude="..." to <station>, or run with an inventory.')
    if not near:
        example = '<site id="plant" latitude="51.327" longitude="25.892" radius-km="5"/>'
        remarks.append(f"To watch a site: {example}")
    remarks.append(
        "<pick/>, <azi/>, <mon/> and <loc/> take the modules' settings: see docs/reference/station-file.md."
    )
    return Draft(station_xml(settings, links, remarks), summary, [far for _, far in judged if far])


def _name(inventory: Inventory, network: str, code: str) -> str:
    """Return the place from an inventory's "Place, Region, Country", if it can stand in a headline."""
    latest = max(inventory.station_epochs(network, code), key=lambda epoch: epoch.start, default=None)
    name = " ".join(latest.site_name.partition(",")[0].split()) if latest else ""
    return name if len(name) <= _MAX_NAME_LENGTH and name.isprintable() and name != code else ""


def _remarks(settings: StationSettings, inventory: Inventory) -> list[str]:
    sensors = sensors_in_inventory(inventory, settings.network, settings.code)
    remarks = []
    if len(sensors) > 1:
        names = [one.key.lstrip(".") for one in sensors]
        remarks.append(f'The sensors {", ".join(names)} are all used. To use one, add sensor="{names[-1]}".')
    for one in sensors:
        sensor = lay_out(one.sensor, one.rate_hz, one.codes, one.time, inventory, settings).sensor
        if len(one.codes) >= 3 and not (sensor and sensor.oriented):
            example = f'<orientation channel="{one.codes[0]}" azimuth="0" dip="0"/>'
            remarks.append(f"{one.sensor} gives no directions until each channel has a line like {example}")
    return remarks
