"""The map: stations, range rings, sites, bearings, epicentres and their ellipses."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from scpt.earth.geodesy import destination, distance_and_azimuth
from scpt.model.events import Ellipse, Event
from scpt.model.sensors import Coordinates, station_code
from scptdesk import wording
from scptdesk.database.events import magnitude_of, sized_origin
from scptdesk.database.stations import WatchedSite
from scptdesk.language.times import utc
from scptdesk.web.figures import outlines
from scptdesk.web.figures.outlines import Points, project
from scptdesk.web.figures.parts import (
    BLUE,
    GREEN,
    GREY,
    INK,
    RED,
    Dash,
    Figure,
    Layer,
    Symbol,
    axis,
    figure,
    line,
    marks,
    note,
    panel,
)
from scptrun.formatting import magnitude_text

FARTHEST_KM = 2000.0
"""Anything farther than this from the centre does not widen the map."""
_MAX_LABELS = 40
_FEW_LABELS = 4
_SITE_STYLES: dict[str, tuple[str, Symbol, str, int]] = {
    "site": ("site", "square", GREEN, 9),
    "quiet": ("site, quiet", "square", GREEN, 9),
    "blind": ("site, no data", "x", GREY, 11),
    "alert": ("site, alert", "star", RED, 20),
}
_GAP = np.array([complex(np.nan, np.nan)])
_TURN = np.linspace(0, 2 * np.pi, 61)


@dataclass(frozen=True, slots=True)
class Scene:
    """All that one map shows. Distances and azimuths from its centre are true."""

    centre: Coordinates
    stations: Mapping[str, Coordinates]
    sites: Sequence[WatchedSite]
    events: Sequence[Event]
    """These are drawn as epicentres."""
    detailed: Sequence[Event]
    """These are drawn with their bearings and ellipses too."""
    states: Mapping[str, str] = field(default_factory=dict)
    """A site's state, by its id, is a key of `_SITE_STYLES`."""
    close_up: bool = False
    """The map frames the events and the alerted sites only."""
    event_link: Callable[[str], str] | None = None
    site_link: Callable[[str], str] | None = None
    area: Sequence[Coordinates] = ()
    """The closed outline of an incident's possible area. It is drawn in place of the events' ellipses."""

    def points(self, positions: Iterable[Coordinates]) -> Points:
        latitudes, longitudes, _ = np.array(list(positions), float).reshape(-1, 3).T
        return project(self.centre, latitudes, longitudes)


def draw(scene: Scene) -> Figure:
    sites = list({each.site.id: (each, at) for each in scene.sites if (at := each.coordinates)}.values())
    ellipses = [
        _ellipse(scene, at, ellipse)
        for event, at in _located(scene.detailed)
        if (ellipse := event.origins[0].ellipse)
    ]
    rims = [scene.points(scene.area)] if scene.area else ellipses
    framed = [at for each, at in sites if not scene.close_up or scene.states.get(each.site.id) == "alert"]
    framed += (at for _, at in _located(scene.events))
    framed += [] if scene.close_up else scene.stations.values()
    middle, half = _frame(np.concatenate([[0j], scene.points(framed), *(rims if len(rims) < 5 else [])]))
    radius_km = 50 * 2 ** (math.ceil(2 * math.log2((abs(middle) + abs(half)) / 50)) / 2)
    shores, borders = outlines.around(scene.centre, radius_km)
    site_marks = _sites(scene, sites, max(half.real, half.imag))
    layers = [
        _path([shores], "#a9bccb", 0.7, fill="#f7f5ef"),
        _path([borders], "#a0a8b0", 0.9),
        *_range_rings(middle, half, scene.points([*framed, *(at for _, at in sites)])),
        _path([_circle(scene, at, each.site.radius_km) for each, at in sites[:_MAX_LABELS]], GREEN, 0.7),
        _path(_bearings(scene, radius_km), BLUE, 1.2, "dash", name="bearing"),
        *(
            _path(
                [rim],
                BLUE,
                1,
                fill="rgba(0,114,178,0.10)",
                name="possible area" if scene.area else "90% ellipse",
            )
            for rim in rims  # Each is a layer, as overlapping rings of one layer would cancel.
        ),
        # What can be clicked goes on top.
        *([_epicentres(scene), *site_marks] if scene.site_link else [*site_marks, _epicentres(scene)]),
        _stations(scene),
    ]
    low, high = middle - half, middle + half
    return figure([panel(axis(low.real, high.real), axis(low.imag, high.imag), layers)], "map")


def _located(events: Iterable[Event]) -> list[tuple[Event, Coordinates]]:
    """Return each event whose preferred origin has an epicentre, with that epicentre."""
    return [
        (event, Coordinates(origin.latitude, origin.longitude))
        for event in events
        for origin in event.origins[:1]
        if origin.latitude is not None and origin.longitude is not None
    ]


def _frame(points: Points) -> tuple[complex, complex]:
    """Return the middle and the half sides of a box around the points."""
    points = points[np.abs(points) <= FARTHEST_KM]
    low, high = complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())
    margin = max(0.2 * abs(high - low), 15.0) if high != low else 300.0
    return (low + high) / 2, (high - low) / 2 + complex(margin, 0.6 * margin)


def _path(parts: Sequence[Points], color: str, width: float, dash: Dash = "solid", **more: object) -> Layer:
    points = np.concatenate([np.empty(0, complex), *(np.append(part, _GAP) for part in parts)])
    return line(points.real, points.imag, color, width, dash, **more)


def _range_rings(middle: complex, half: complex, marked: Points) -> list[Layer]:
    """Return rings at round distances, each labelled where it is in view and farthest from any mark."""
    reach = abs(middle) + max(half.real, half.imag)
    step = next(size * 10**power for power in range(5) for size in (1, 2, 5) if size * 10**power >= reach / 5)
    rings = [step * count * np.exp(1j * _TURN) for count in range(1, 7)]
    layers = [_path(rings, "#93a1ad", 0.7, "dot")]
    for ring in rings:
        seen = ring[
            (abs((ring - middle).real) < 0.8 * half.real) & (abs((ring - middle).imag) < 0.9 * half.imag)
        ]
        if len(seen):
            spot = seen[abs(seen[:, None] - np.append(marked, 0)).min(axis=1).argmax()]
            layers.append(note(f"{abs(ring[0]):.0f} km", GREY, x=spot.real, y=spot.imag))
    return layers


def _circle(scene: Scene, middle: Coordinates, radius_km: float) -> Points:
    return scene.points(destination(middle, radius_km, azimuth) for azimuth in range(0, 361, 10))


def _ellipse(scene: Scene, middle: Coordinates, ellipse: Ellipse) -> Points:
    rim = ellipse.major_km * np.cos(_TURN) + 1j * ellipse.minor_km * np.sin(_TURN)
    azimuths = np.angle(rim, deg=True) + ellipse.azimuth_deg
    return scene.points(destination(middle, *polar) for polar in zip(np.abs(rim), azimuths, strict=True))


def _bearings(scene: Scene, radius_km: float) -> list[Points]:
    """Return the back-azimuths as lines that end at the epicentre's distance, or else run off the map."""
    rays = []
    for event in scene.detailed:
        source = next((at for _, at in _located([event])), None)
        for pick in event.picks:
            station = pick.station or scene.stations.get(station_code(pick.sensor))
            if pick.bearing and pick.is_first_arrival and station:
                length_km = distance_and_azimuth(station, source).distance_km if source else 2 * radius_km
                steps = np.linspace(0, length_km, 8)
                rays.append(
                    scene.points(destination(station, km, pick.bearing.backazimuth_deg) for km in steps)
                )
    return rays


def _epicentres(scene: Scene) -> Layer:
    found = _located(scene.events)
    points = scene.points(at for _, at in found)
    sizes, tips = [], []
    for event, _ in found:
        magnitude = magnitude_of(event)
        sizes.append(round(6 + 1.5 * min(max(magnitude or 0, 0), 7), 1))
        size = "" if magnitude is None else f", {magnitude_text(sized_origin(event))}"
        tips.append(f"{utc(wording.time_of(event))} UTC\n{wording.kind(event)}{size}")
    links = [scene.event_link(event.id) for event, _ in found] if scene.event_link else None
    return marks(
        points.real, points.imag, "circle", BLUE, name="epicentre", sizes=sizes, tips=tips, links=links
    )


def _sites(scene: Scene, sites: list[tuple[WatchedSite, Coordinates]], half_km: float) -> list[Layer]:
    points = scene.points(coordinates for _, coordinates in sites)
    sides = _label_sides(points, half_km)
    by_state = defaultdict(list)
    for index, (each, _) in enumerate(sites):
        by_state[scene.states.get(each.site.id, "site")].append(index)
    layers = []
    for state, (legend, symbol, color, size) in _SITE_STYLES.items():
        chosen = by_state[state]
        names = [sites[index][0].name for index in chosen]
        layer = marks(points[chosen].real, points[chosen].imag, symbol, color, size, tips=names)
        layer |= {"name": legend, "open": symbol == "square"}
        if state == "alert" or len(sites) <= (_FEW_LABELS if scene.close_up else _MAX_LABELS):
            layer |= {"labels": names, "label_color": RED if state == "alert" else INK}
            layer["sides"] = [sides[index] for index in chosen]
        if scene.site_link:
            layer["links"] = [scene.site_link(sites[index][0].site.id) for index in chosen]
        layers.append(layer)
    return layers


def _label_sides(points: Points, half_km: float) -> list[str]:
    """Put each name on the side that is farthest from other marks and names."""
    offsets = {"top": 0.05j, "bottom": -0.05j, "right": 0.16, "left": -0.16}
    taken, sides = np.append(points, [0, -0.05j * half_km]), []
    for index, point in enumerate(points[: 5 * _MAX_LABELS]):
        others = np.delete(taken, index)
        apart = {side: others - point - offset * half_km for side, offset in offsets.items()}
        room = {
            side: min(np.hypot(gap.real / 4, gap.imag).min(), 0.09 * half_km) for side, gap in apart.items()
        }
        sides.append(max(room, key=room.__getitem__))
        taken = np.append(taken, point + offsets[sides[-1]] * half_km)
    return sides + ["top"] * (len(points) - len(sides))


def _stations(scene: Scene) -> Layer:
    points, names = scene.points(scene.stations.values()), list(scene.stations)
    labels = {"labels": names, "sides": ["bottom"] * len(names)} if len(names) <= _MAX_LABELS else {}
    return marks(points.real, points.imag, "triangle", INK, 15, name="station", tips=names) | labels
