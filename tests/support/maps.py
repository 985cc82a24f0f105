"""Scenes that are hard to draw, and a page that shows figures without a desk."""

import base64
import json
from html import escape
from pathlib import Path

import numpy as np

import scptdesk.web
from scpt.earth.geodesy import destination
from scpt.model.sensors import Coordinates
from scpt.model.sites import Site
from scptdesk.database.stations import WatchedSite
from scptdesk.web.figures.maps import Scene
from scptlearn.synthetic import MALYN

STATIC = Path(scptdesk.web.__file__).with_name("static")
PLANT = Coordinates(51.327, 25.892)
NAMES = (
    "Rivne NPP",
    "Рівненська АЕС, блок 4",
    "Rafalivka quarry",
    "Spent fuel store",
    "Polytsi basalt quarry",
)


def ellipse(middle, major_km, minor_km):
    turn = np.linspace(0, 2 * np.pi, 49)
    rim = major_km * np.cos(turn) + 1j * minor_km * np.sin(turn)
    return [destination(middle, abs(point), np.angle(point, deg=True) + 20) for point in rim]


def sector(station, near_km, far_km, first_deg, last_deg):
    azimuths = np.linspace(first_deg, last_deg, 12)
    outline = [destination(station, far_km, azimuth) for azimuth in azimuths]
    outline += [destination(station, near_km, azimuth) for azimuth in azimuths[::-1]]
    return [*outline, outline[0]]


def scene(area, candidates=1, station=MALYN, apart_km=3.0):
    """Return a close-up whose first candidate site is the plant, with the others around it."""
    positions = [PLANT, *(destination(PLANT, apart_km, 80 * n) for n in range(1, candidates))]
    sites = [
        WatchedSite("XX.MALN", Site(f"s{n}", NAMES[n], at.latitude, at.longitude), at, None, None)
        for n, at in enumerate(positions)
    ]
    states = {each.site.id: "alert" for each in sites}
    return Scene(station, {"XX.MALN": station}, sites, [], [], states, close_up=True, area=area)


HARD_SCENES = {
    "small": scene(ellipse(PLANT, 5, 3), station=destination(PLANT, 400, 100)),
    "crowded": scene(ellipse(PLANT, 5, 3), 5, destination(PLANT, 400, 100)),
    "wide": scene(ellipse(PLANT, 90, 25), 5),
    "sector": scene(sector(MALYN, 20, 1000, 279, 297), 5),
}


def write_page(path, figures, kind="small-map"):
    style = "".join((STATIC / name).read_text("utf-8") for name in ("desk.css", "plots.css"))
    plots = "".join(
        f'<figure id="{name}" class="card {kind}">'
        f'<div class="plot" data-figure="{escape(json.dumps(figure))}"></div></figure>'
        for name, figure in figures.items()
    )
    scripts = "".join((STATIC / name).read_text("utf-8") for name in ("chart.js", "labels.js", "plots.js"))
    head = f'<!doctype html><meta charset="utf-8"><style>{style}</style>'
    path.write_text(f"{head}<main>{plots}</main><script>{scripts}</script>", "utf-8")
    return path.as_uri()


def points_of(layer):
    x, y = (np.frombuffer(base64.b64decode(layer[name]["float32"]), "<f4") for name in "xy")
    return x + 1j * y
