"""The map: stations, range rings, sites, bearings, epicentres and their ellipses."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from scpt.earth.geodesy import destination, distance_and_azimuth
from scpt.model.events import Event, Origin
from scpt.model.sensors import Coordinates, station_code
from scptdesk import wording
from scptdesk.database.events import magnitude_of, sized_origin
from scptdesk.database.stations import WatchedSite
from scptdesk.web.figures.outlines import Points, land, project
from scptdesk.web.figures.parts import BLUE, GREEN, GREY, INK, RED, Figure, figure, line, literal, marks

FARTHEST_KM = 2000.0
"""What lies farther from the centre does not widen the map."""
_MOST_LABELS = 40
_FEW_LABELS = 4
_SITE_STYLES = {
    "site": ("square-open", GREEN, 9),
    "quiet": ("square-open", GREEN, 9),
    "blind": ("x", GREY, 11),
    "alert": ("star", RED, 22),
}
_GAP = np.array([complex(np.nan, np.nan)])
_TURN = np.linspace(0, 2 * np.pi, 61)


@dataclass(frozen=True, slots=True)
class Scene:
    centre: Coordinates
    stations: Mapping[str, Coordinates]
    sites: Sequence[WatchedSite]
    events: Sequence[Event]
    """Drawn as epicentres."""
    detailed: Sequence[Event]
    """Drawn with their bearings and ellipses too."""
    states: Mapping[str, str] = field(default_factory=dict)
    """By site: quiet, blind or alert."""
    close_up: bool = False
    """Show the detailed events and the alerted sites, not all."""
    event_link: Callable[[str], str] | None = None
    site_link: Callable[[str], str] | None = None

    def points(self, places: Iterable[Coordinates]) -> Points:
        latitudes, longitudes, _ = np.array(list(places), float).reshape(-1, 3).T
        return project(self.centre, latitudes, longitudes)


def draw(scene: Scene) -> Figure:
    sites = list(
        {each.site.id: (each, each.coordinates) for each in scene.sites if each.coordinates}.values()
    )
    origins = [origin for event in scene.detailed for origin in event.origins[:1] if _coordinates(origin)]
    ellipses = [_ellipse(scene, origin) for origin in origins if origin.ellipse]
    framed = [
        coordinates
        for each, coordinates in sites
        if not scene.close_up or scene.states.get(each.site.id) == "alert"
    ]
    framed += [
        coordinates
        for event in scene.events
        for origin in event.origins[:1]
        if (coordinates := _coordinates(origin))
    ]
    framed += [] if scene.close_up else scene.stations.values()
    middle, half = _frame(
        np.concatenate([[0j], scene.points(framed), *(ellipses if len(ellipses) < 5 else [])])
    )
    radius_km = 50 * 2 ** (math.ceil(2 * math.log2((abs(middle) + abs(half)) / 50)) / 2)
    marked = _sites(scene, sites, max(half.real, half.imag))
    data = [
        *(
            _path([rings], "#a9b2ba", width, fill="toself", fillcolor="#f7f5ef")
            for rings, width in zip(land(scene.centre, radius_km), (0.8, 0, 0.8), strict=True)
        ),
        *_range_rings(middle, half, scene.points([*framed, *(coordinates for _, coordinates in sites)])),
        _path(
            [_circle(scene, coordinates, each.site.radius_km) for each, coordinates in sites[:_MOST_LABELS]],
            GREEN,
            0.7,
        ),
        _path(_bearings(scene, radius_km), BLUE, 1.2, "dash", name="bearing"),
        _path(ellipses, BLUE, 1, fill="toself", fillcolor="rgba(0,114,178,0.10)", name="90% ellipse"),
        *([*marked, _epicentres(scene)] if scene.close_up else [_epicentres(scene), *marked]),
        _stations(scene),
    ]
    return figure(
        [trace for trace in data if trace["x"]["bdata"]],
        xaxis={"visible": False, "range": [middle.real - half.real, middle.real + half.real]},
        yaxis={
            "visible": False,
            "range": [middle.imag - half.imag, middle.imag + half.imag],
            "scaleanchor": "x",
        },
        plot_bgcolor="#dcebf5",
        dragmode="pan",
        margin={"l": 0, "r": 0, "t": 0, "b": 0},
        legend={"orientation": "h", "x": 0, "y": 0, "yanchor": "top"},
    )


def _coordinates(origin: Origin) -> Coordinates | None:
    return (
        None
        if origin.latitude is None or origin.longitude is None
        else Coordinates(origin.latitude, origin.longitude)
    )


def _frame(points: Points) -> tuple[complex, complex]:
    """Return the middle and the half sides of a box around the points."""
    points = points[np.abs(points) <= FARTHEST_KM]
    low, high = complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())
    margin = max(0.2 * abs(high - low), 15.0) if high != low else 300.0
    return (low + high) / 2, (high - low) / 2 + complex(margin, 0.6 * margin)


def _path(parts: Sequence[Points], color: str, width: float, dash: str = "solid", **more: object) -> Figure:
    points = np.concatenate([np.empty(0, complex), *(np.append(part, _GAP) for part in parts)])
    return line(points.real, points.imag, color, width, dash, **more)


def _range_rings(middle: complex, half: complex, marked: Points) -> list[Figure]:
    """Each ring is labelled where it is in view and farthest from what is marked."""
    reach = abs(middle) + max(half.real, half.imag)
    step = next(size * 10**power for power in range(5) for size in (1, 2, 5) if size * 10**power >= reach / 5)
    rings = [step * count * np.exp(1j * _TURN) for count in range(1, 7)]
    spots, names = [], []
    for ring in rings:
        seen = ring[
            (abs((ring - middle).real) < 0.8 * half.real) & (abs((ring - middle).imag) < 0.9 * half.imag)
        ]
        if len(seen):
            spots.append(seen[abs(seen[:, None] - np.append(marked, 0)).min(axis=1).argmax()])
            names.append(f"{abs(ring[0]):.0f} km")
    labels = {"mode": "text", "text": names, "textfont": {"color": GREY, "size": 11}}
    return [_path(rings, "#93a1ad", 0.7, "dot"), line(np.real(spots), np.imag(spots), GREY) | labels]


def _circle(scene: Scene, middle: Coordinates, radius_km: float) -> Points:
    return scene.points(destination(middle, radius_km, azimuth) for azimuth in range(0, 361, 10))


def _ellipse(scene: Scene, origin: Origin) -> Points:
    middle, ellipse = _coordinates(origin), origin.ellipse
    assert middle
    assert ellipse
    rim = ellipse.major_km * np.cos(_TURN) + 1j * ellipse.minor_km * np.sin(_TURN)
    azimuths = np.angle(rim, deg=True) + ellipse.azimuth_deg
    return scene.points(destination(middle, *polar) for polar in zip(np.abs(rim), azimuths, strict=True))


def _bearings(scene: Scene, radius_km: float) -> list[Points]:
    """A bearing runs as far as its epicentre or, where there is none, off the map."""
    rays = []
    for event in scene.detailed:
        source = _coordinates(event.origins[0]) if event.origins else None
        for pick in event.picks:
            station = pick.station or scene.stations.get(station_code(pick.sensor))
            if pick.bearing and pick.is_first_arrival and station:
                length_km = distance_and_azimuth(station, source).distance_km if source else 2 * radius_km
                steps = np.linspace(0, length_km, 8)
                rays.append(
                    scene.points(destination(station, km, pick.bearing.backazimuth_deg) for km in steps)
                )
    return rays


def _epicentres(scene: Scene) -> Figure:
    found = [
        (event, coordinates)
        for event in scene.events
        for each in event.origins[:1]
        if (coordinates := _coordinates(each))
    ]
    points = scene.points(coordinates for _, coordinates in found)
    sizes, labels = [], []
    for event, _ in found:
        magnitude = magnitude_of(event)
        sizes.append(round(6 + 1.5 * min(max(magnitude or 0, 0), 7), 1))
        size = "" if magnitude is None else f", {wording.size(sized_origin(event))}"
        labels.append(f"{wording.utc(wording.time_of(event))} UTC<br>{wording.kind(event)}{size}")
    links = [scene.event_link(event.id) for event, _ in found] if scene.event_link else None
    return marks(
        points.real, points.imag, "circle", BLUE, sizes, name="epicentre", hovertext=labels, customdata=links
    )


def _sites(scene: Scene, sites: list[tuple[WatchedSite, Coordinates]], half_km: float) -> list[Figure]:
    points = scene.points(coordinates for _, coordinates in sites)
    sides = _label_sides(points, half_km)
    by_state = defaultdict(list)
    for index, (each, _) in enumerate(sites):
        by_state[scene.states.get(each.site.id, "site")].append(index)
    traces = []
    for state, (symbol, color, size) in _SITE_STYLES.items():
        chosen = by_state[state]
        names = [literal(sites[index][0].name) for index in chosen]
        trace = marks(points[chosen].real, points[chosen].imag, symbol, color, size, hovertext=names)
        trace |= {"name": "site" if state == "site" else f"site, {state}", "showlegend": True}
        if state == "alert" or len(sites) <= (_FEW_LABELS if scene.close_up else _MOST_LABELS):
            font = {"color": RED if state == "alert" else INK, "size": 11}
            trace |= {"mode": "markers+text", "text": names, "textfont": font}
            trace["textposition"] = [sides[index] for index in chosen]
        if scene.site_link:
            trace["customdata"] = [scene.site_link(sites[index][0].site.id) for index in chosen]
        traces.append(trace)
    return traces


def _label_sides(points: Points, half_km: float) -> list[str]:
    """Put each name on the side that is farthest from other marks and names."""
    offsets = {"top center": 0.05j, "bottom center": -0.05j, "middle right": 0.16, "middle left": -0.16}
    taken, sides = np.append(points, [0, -0.05j * half_km]), []
    for index, point in enumerate(points[: 5 * _MOST_LABELS]):
        others = np.delete(taken, index)
        apart = {side: others - point - offset * half_km for side, offset in offsets.items()}
        room = {
            side: min(np.hypot(gap.real / 4, gap.imag).min(), 0.09 * half_km) for side, gap in apart.items()
        }
        sides.append(max(room, key=room.__getitem__))
        taken = np.append(taken, point + offsets[sides[-1]] * half_km)
    return sides + ["top center"] * (len(points) - len(sides))


def _stations(scene: Scene) -> Figure:
    points, names = scene.points(scene.stations.values()), list(map(literal, scene.stations))
    trace = marks(points.real, points.imag, "triangle-up", INK, 15, name="station", hovertext=names)
    labels = {
        "mode": "markers+text",
        "text": names,
        "textposition": "bottom center",
        "textfont": {"weight": 600},
    }
    return trace | labels if len(names) <= _MOST_LABELS else trace
