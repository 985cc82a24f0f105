"""`scpt init`: writes a station file for each station, from an inventory and site lists."""

import argparse
import logging
import os
import re
import shlex
from pathlib import Path
from typing import TYPE_CHECKING

from scpt.model.errors import SettingsError
from scptcli.arguments import add_inventory

if TYPE_CHECKING:
    from scpt.formats.inventory import Inventory

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--config", type=Path, default=Path("config"), metavar="DIR", help="where to write (default: config)")
    add_inventory(parser)
    add("--sites", action="append", default=[], metavar="LIST", help="a YAML or CSV site list, or `ukraine`")
    add("--station", action="append", default=[], type=_codes, metavar="NET.STA", help="only this station")
    add("--place", nargs="+", metavar="DEGREES", help="latitude and longitude, if no inventory gives them")
    add("--copy-sites", action="store_true", help="copy the sites in range instead of linking to the list")
    parser._negative_number_matcher = re.compile(r"-\d")  # or argparse takes -33,5 for an option


def run(options: argparse.Namespace) -> int:
    from scpt.config.site_lists import find_site_list, read_site_list, unique_sites
    from scpt.config.station_file import station_file_name
    from scpt.formats.inventory import read_inventory
    from scpt.system.file_kinds import kind_of, wrong_kind
    from scpt.system.files import replace_file
    from scptsetup.station_draft import draft_station_file, parse_place_option

    if not options.inventory and not options.station:
        options.usage_error("give --inventory, or --station NET.STA")
    if options.place and len(options.station) != 1:
        options.usage_error("--place needs exactly one --station")
    if options.config.is_file():
        wanted = "a folder for the station files"
        raise SettingsError(f"--config {wrong_kind(options.config, kind_of(options.config), wanted)}")
    coordinates = parse_place_option(options.place) if options.place else None
    inventory = read_inventory(options.inventory, options.station)
    lists = {name: find_site_list(name, Path()) for name in options.sites}
    listed = unique_sites(one for path in lists.values() for one in read_site_list(path))
    sites = [one.site for one in listed]
    links = [] if options.copy_sites else [_link(name, options.config) for name in lists]
    stations = _stations(options, inventory)
    if coordinates and (known := inventory.coordinates(*stations[0])):
        _log.warning("--place is not used, as the inventory gives %.4f, %.4f", *known[:2])
    drafts = {codes: draft_station_file(*codes, inventory, coordinates, sites, links) for codes in stations}
    options.config.mkdir(parents=True, exist_ok=True)
    for codes, draft in drafts.items():
        path = options.config / station_file_name(*codes)
        if path.exists():
            print(f"{path}: is there already, and was left as it is")
            continue
        replace_file(path, draft.xml)
        print(f"{path}: {draft.summary}")
        for far in draft.too_far:
            print(f"  omitted: {far}")
    inventories = "".join(f" --inventory {shlex.quote(source)}" for source in options.inventory)
    print(f"Next: scpt check --config {shlex.quote(str(options.config))}{inventories}")
    return 0


def _codes(text: str) -> tuple[str, str]:
    network, dot, station = text.partition(".")
    if not dot or not station or "." in station:
        raise argparse.ArgumentTypeError(f"{text!r} must be NET.STA, such as XX.MALN")
    return network, station


def _link(name: str, folder: Path) -> str:
    """Name a list as the station file must: from its own folder, unless it is a shipped one."""
    return os.path.relpath(Path(name).resolve(), folder.resolve()) if Path(name).is_file() else name


def _stations(options: argparse.Namespace, inventory: "Inventory") -> list[tuple[str, str]]:
    from scptsetup.check.sensors import is_closed

    known = inventory.stations()
    for network, code in options.station:
        if options.inventory and not options.place and (network, code) not in known:
            some = ", ".join(".".join(codes) for codes in known[:10])
            raise SettingsError(f"the inventory has no station {network}.{code}; it has {some or 'none'}")
    running = [codes for codes in known if not is_closed(inventory, *codes)]
    if not options.station and 0 < len(running) < len(known):
        _log.warning("closed stations omitted: %d; name one with --station", len(known) - len(running))
    if not (chosen := options.station or running or known):
        raise SettingsError("the inventory holds no station")
    return list(chosen)
