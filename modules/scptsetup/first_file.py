"""What `scpt init` writes for one station."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from scpt.conditioning.layout import lay_out
from scpt.config.far_sites import FarSite, far_site
from scpt.config.settings import StationSettings
from scpt.config.station_writer import station_xml
from scpt.formats.inventory import Inventory
from scpt.model.errors import SettingsError
from scpt.model.sensors import Coordinates
from scpt.model.sites import Site, Zone
from scpt.parsing.coordinates import parse_coordinate, parse_coordinate_pair
from scpt.parsing.spelling import tidy
from scptsetup.check.sensors import sensors_on_record
from scptsetup.check.sites import DEEP_SITE_KM


class Draft(NamedTuple):
    xml: bytes
    summary: str
    left_out: list[FarSite]


def typed_place(words: Sequence[str]) -> Coordinates:
    """Read --place: a latitude and a longitude, as two arguments, as one, or with spaces within each."""
    texts = [tidy(word).strip(",;") for word in words]
    try:
        if len(texts) == 2:
            return Coordinates(
                parse_coordinate(texts[0], "latitude"), parse_coordinate(texts[1], "longitude")
            )
        return Coordinates(*parse_coordinate_pair(tidy(" ".join(words))))
    except ValueError as cause:
        raise SettingsError(f"--place {cause}") from None


def first_file(
    network: str,
    code: str,
    inventory: Inventory,
    coordinates: Coordinates | None,
    sites: list[Site],
    links: Sequence[str],
) -> Draft:
    """Refer to the lists that `links` names if all their sites are in reach; else copy those that are."""
    if not re.fullmatch(r"[\w-]*\.[\w-]+", f"{network}.{code}"):
        raise SettingsError(f"the codes {network!r} and {code!r} cannot be part of a file's name")
    settings = StationSettings(network, code)
    if coordinates := inventory.coordinates(network, code) or coordinates:
        east = coordinates.longitude - 360 * (coordinates.longitude > 180)
        # Inventories mark an unknown elevation with such numbers as 9999 or −12345.
        elevation_m = coordinates.elevation_m if -12_000 <= coordinates.elevation_m <= 9000 else 0.0
        settings = replace(settings, latitude=coordinates.latitude, longitude=east, elevation_m=elevation_m)
    judged = [(site, far_site(site, coordinates, settings.azi.max_distance_km)) for site in sites]
    near = [site for site, far in judged if far is None]
    links = links if len(near) == len(sites) else ()
    settings = replace(
        settings, sites=() if links else tuple(near), zones=tuple(filter(None, map(_zone, near)))
    )
    summary = f"{len(near)} site{'s' * (len(near) != 1)} within reach"
    if len(near) < len(sites):
        summary += f", {len(sites) - len(near)} too far away and left out"
    remarks = _remarks(settings, inventory)
    if coordinates is None:
        summary += "; the station has no place yet"
        remarks.append('Add latitude="..." and longitude="..." to <station>, or run with an inventory.')
    if not near:
        remarks.append(
            'To watch a site: <site id="plant" latitude="51.327" longitude="25.892" radius-km="5"/>'
        )
    remarks.append(
        "<pick/>, <azi/>, <mon/> and <loc/> take the modules' settings: see docs/configuration.md."
    )
    return Draft(station_xml(settings, links, remarks), summary, [far for _, far in judged if far])


def _zone(site: Site) -> Zone | None:
    if site.latitude is None or site.longitude is None or site.depth_km < DEEP_SITE_KM:
        return None
    return Zone(site.latitude, site.longitude, site.depth_km, max(site.radius_km, 1.0))


def _remarks(settings: StationSettings, inventory: Inventory) -> list[str]:
    sensors = sensors_on_record(inventory, settings.network, settings.code)
    remarks = []
    if len(sensors) > 1:
        names = [f"{one.sensor.location}.{one.sensor.band}".lstrip(".") for one in sensors]
        remarks.append(f'The sensors {", ".join(names)} are all used. To use one, add sensor="{names[-1]}".')
    for one in sensors:
        sensor = lay_out(one.sensor, one.rate_hz, one.codes, one.time, inventory, settings).sensor
        if len(one.codes) >= 3 and not (sensor and sensor.oriented):
            example = f'<orientation channel="{one.codes[0]}" azimuth="0" dip="0"/>'
            remarks.append(f"{one.sensor} gives no directions until each channel has a line like {example}")
    return remarks
