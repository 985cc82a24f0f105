"""The watched sites as a layer of the maps in scolv and SeisComP's other programs."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from scpt.config.settings import Configuration
from scpt.earth.expectation import can_expect, expect
from scpt.earth.geodesy import destination
from scpt.earth.travel_times import load_model
from scpt.formats.inventory import Inventory, read_inventory
from scpt.model.sensors import Coordinates
from scpt.model.sites import Site

LAYER, POINTS = "scpt", "sites"
"""The layer's folder, and the subfolder for the points, which get a symbol and a name."""
_STYLE = """\
# Written by `scpt install`. Change it in global.cfg, as in map.layers.scpt.pen.color = blue.
title = "Watched sites"
pen.color = 6A1B9A
brush.color = 6A1B9A
"""
_POINT_STYLE = "drawName = true\nsymbol.shape = diamond\nsymbol.size = 10\n"
_STEP_DEG = 10


def layer_files(
    paths: Mapping[str, Path], configuration: Configuration, inventory: Path
) -> dict[Path, bytes]:
    """Return the layer's files by their paths; none if no site has coordinates."""
    sites = {site.id: (site, coordinates) for site, coordinates in _located_sites(configuration, inventory)}
    if not sites:
        return {}
    folder = _vector_folder(paths) / LAYER
    points = [_feature(site.name or site.id, "Point", _position(centre)) for site, centre in sites.values()]
    return {
        folder / "outlines.geojson": _collection([_outline(*each) for each in sites.values()]),
        folder / "map.cfg": _STYLE.encode(),
        folder / POINTS / "sites.geojson": _collection(points),
        folder / POINTS / "map.cfg": _POINT_STYLE.encode(),
    }


def _vector_folder(paths: Mapping[str, Path]) -> Path:
    """SeisComP reads only the first of these that holds a layer, so ours must not hide one that is in use."""
    folders = [paths[root] / name for name in ("spatial/vector", "bna") for root in ("CONFIGDIR", "DATADIR")]
    for folder in folders:
        layers = (path for path in folder.rglob("*") if path.suffix in (".bna", ".geojson"))
        if any(not path.is_relative_to(folder / LAYER) for path in layers):
            return folder
    return folders[1]


def _located_sites(
    configuration: Configuration, inventory_folder: Path
) -> Iterator[tuple[Site, Coordinates]]:
    inventory: Inventory | None = None
    for codes, settings in configuration.stations.items():
        for site in settings.sites:
            if site.latitude is not None and site.longitude is not None:
                yield site, Coordinates(site.latitude, site.longitude)
                continue
            if inventory is None:  # only a site that is given by its direction and delay needs it
                has_files = any(inventory_folder.glob("*.xml"))
                inventory = read_inventory([str(inventory_folder)]) if has_files else Inventory()
            station = inventory.coordinates(*codes) or settings.coordinates
            if station and can_expect(site, station):
                expected = expect(site, station, load_model(settings.velocity_model))
                yield site, destination(station, expected.distance_km, expected.backazimuth_deg)


def _outline(site: Site, coordinates: Coordinates) -> dict[str, Any]:
    """Draw a site's circle as a line, since SeisComP's plugins take every polygon for a region."""
    points = (destination(coordinates, site.radius_km, azimuth) for azimuth in range(0, 361, _STEP_DEG))
    return _feature(site.id, "LineString", [_position(point) for point in points])


def _collection(features: list[dict[str, Any]]) -> bytes:
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False).encode()


def _feature(name: str, shape: str, coordinates: list[Any]) -> dict[str, Any]:
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "properties": {"name": name, "rank": 1}, "geometry": geometry}


def _position(coordinates: Coordinates) -> list[float]:
    return [round(coordinates.longitude, 4), round(coordinates.latitude, 4)]
