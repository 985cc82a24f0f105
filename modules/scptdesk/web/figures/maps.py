"""The map: stations, sites, bearings, epicentres, and their ellipses or an incident's possible area."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from scpt.earth.geodesy import destination, distance_and_azimuth
from scpt.model.events import Ellipse, Event
from scpt.model.ids import is_exercise
from scpt.model.sensors import Coordinates, station_code
from scptdesk import wording
from scptdesk.database.stations import WatchedSite
from scptdesk.incidents.assessment import magnitude_of, sized_origin
from scptdesk.language.times import utc_and_local
from scptdesk.language.translation import N_, _
from scptdesk.web.figures import basemap
from scptdesk.web.figures.outlines import Points, project
from scptdesk.web.figures.parts import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    Dash,
    Figure,
    Layer,
    Panel,
    Symbol,
    axis,
    figure,
    line,
    marks,
    panel,
)

FARTHEST_KM = 2000.0
"""A site, station or event farther than this from the centre does not widen the map."""
_MAX_CIRCLES = 40
_MAX_FRAMED_ELLIPSES = 4
_MIN_ENLARGEMENT = 2.5
"""The possible area gets a panel of its own if that shows it at least so many times as large."""
_MIN_MARGIN_KM = 15.0
_SITE_STYLES: dict[str, tuple[str, Symbol, str]] = {
    "site": (N_("site"), "square", GREEN),
    "quiet": (N_("site, quiet"), "square", GREEN),
    "blind": (N_("site, no data"), "x", GREY),
    "alert": (N_("site, alert"), "diamond", RED),
    "exercise": (N_("site, alert in an EXERCISE"), "diamond", BLUE),
}
"""Sites are small and hollow. A star or a disc would be read as an epicentre."""
_CANDIDATE_STYLE: tuple[str, Symbol, str] = (N_("candidate site"), "diamond", INK)
_GAP = np.array([complex(np.nan, np.nan)])
_TURN = np.linspace(0, 2 * np.pi, 61)

Sites = list[tuple[WatchedSite, Coordinates]]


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
    """A site's state, by its id, is a key of `_SITE_STYLES`. With an `area`, "alert" marks a candidate."""
    close_up: bool = False
    """The map frames only the centre, the events or the area, and the alerted sites."""
    event_link: Callable[[str], str] | None = None
    site_link: Callable[[str], str] | None = None
    area: Sequence[Coordinates] = ()
    """The closed outline of an incident's possible area. It is drawn in place of the events' ellipses."""
    compared: Sequence[Event] = ()
    """These are other solutions of the same source, such as an analyst's beside the automatic one."""

    def points(self, positions: Iterable[Coordinates]) -> Points:
        latitudes, longitudes, _ = np.array(list(positions), float).reshape(-1, 3).T
        return project(self.centre, latitudes, longitudes)


class _Frame(NamedTuple):
    middle: complex
    half: complex
    """Half the width + i · half the height."""

    @classmethod
    def around(cls, points: Points) -> "_Frame":
        low = complex(points.real.min(), points.imag.min())
        high = complex(points.real.max(), points.imag.max())
        margin = max(0.18 * abs(high - low), _MIN_MARGIN_KM) if high != low else 300.0
        return cls((low + high) / 2, (high - low) / 2 + complex(margin, 0.8 * margin))

    def panel(self, layers: Iterable[Layer]) -> Panel:
        low, high = self.middle - self.half, self.middle + self.half
        return panel(axis(low.real, high.real), axis(low.imag, high.imag), layers)


def draw(scene: Scene) -> Figure:
    """Return the map. A possible area that is small in it is enlarged in a second panel."""
    sites = list({each.site.id: (each, at) for each in scene.sites if (at := each.coordinates)}.values())
    alerted = scene.points(at for each, at in sites if scene.states.get(each.site.id) == "alert")
    area = scene.points(scene.area)
    others = scene.points(at for _, at in _located(scene.compared))
    rims = [area] if len(area) else _ellipses(scene)
    framed = np.concatenate([alerted, scene.points(_also_framed(scene, sites)), others])
    shown = rims if len(rims) <= _MAX_FRAMED_ELLIPSES else []
    framed = np.concatenate([[0j], framed, *shown])
    whole = _Frame.around(np.append(framed[abs(framed) <= FARTHEST_KM], area))
    detail = _detail(area, np.append(alerted, others), whole)
    reach_km = abs(whole.middle) + abs(whole.half)

    bearings = _path(_bearings(scene, 3 * reach_km), GREY, 1.2, "dash", name=_("bearing"))
    site_marks, stations, epicentres = _sites(scene, sites), _stations(scene), _epicentres(scene)
    # What can be clicked goes on top of other marks, and no mark covers an area or an ellipse.
    marked = [*epicentres, *site_marks] if scene.site_link else [*site_marks, *epicentres]
    if len(area):
        filled = [_path(rims, ORANGE, 2.5, fill="var(--map-area)", name=_("possible area"), guarded=True)]
        layers = [bearings, *marked, stations, *filled]  # A site's circle would pass for a second area.
    else:
        # Each is a layer, as overlapping rings of one layer would cancel.
        filled = [_path([rim], ORANGE, 1, fill="var(--map-ellipse)", name=_("90%% ellipse")) for rim in rims]
        circles = [_circle(scene, at, each.site.radius_km) for each, at in sites[:_MAX_CIRCLES]]
        layers = [_path(circles, GREEN, 0.9, "dot"), bearings, *marked, stations, *filled]

    compared = _compared(scene)
    layers += compared

    def geography(frame: _Frame) -> list[Layer]:
        landmarks_of = area if frame is (detail or whole) else area[:0]
        return basemap.layers(scene.centre, frame.middle, abs(frame.half), landmarks_of, not scene.close_up)

    rings = basemap.range_rings(reach_km)
    if detail:
        overview = whole.panel(
            [*geography(whole), rings, bearings, *site_marks, stations, *filled, *compared]
        )
        panels = [overview, detail.panel([*geography(detail), *layers])]
    else:
        panels = [whole.panel([*geography(whole), rings, *layers])]
    return figure(panels, "map") | {"credit": basemap.credit()}


def _also_framed(scene: Scene, sites: Sites) -> list[Coordinates]:
    epicentres = [] if len(scene.area) else [at for _, at in _located(scene.events)]
    return epicentres + ([] if scene.close_up else [*scene.stations.values(), *(at for _, at in sites)])


def _detail(area: Points, candidates: Points, whole: _Frame) -> _Frame | None:
    """Return a frame around the area and the candidate sites beside it, unless that enlarges too little."""
    if not len(area):
        return None
    bare = _Frame.around(np.append(area, area[0] + 0.1))
    frame = _Frame.around(np.append(area, candidates[abs(candidates - bare.middle) < 1.2 * abs(bare.half)]))
    fitting = (each for each in (frame, bare) if _MIN_ENLARGEMENT * abs(each.half) <= abs(whole.half))
    return next(fitting, None)


def _located(events: Iterable[Event]) -> list[tuple[Event, Coordinates]]:
    """Return each event whose preferred origin has an epicentre, with that epicentre."""
    return [
        (event, Coordinates(origin.latitude, origin.longitude))
        for event in events
        for origin in event.origins[:1]
        if origin.latitude is not None and origin.longitude is not None
    ]


def _path(parts: Sequence[Points], color: str, width: float, dash: Dash = "solid", **more: object) -> Layer:
    points = np.concatenate([np.empty(0, complex), *(np.append(part, _GAP) for part in parts)])
    return line(points.real, points.imag, color, width, dash, **more)


def _circle(scene: Scene, middle: Coordinates, radius_km: float) -> Points:
    return scene.points(destination(middle, radius_km, azimuth) for azimuth in range(0, 361, 10))


def _ellipses(scene: Scene) -> list[Points]:
    located = _located(scene.detailed)
    return [_ellipse(scene, at, ellipse) for event, at in located if (ellipse := event.origins[0].ellipse)]


def _ellipse(scene: Scene, middle: Coordinates, ellipse: Ellipse) -> Points:
    rim = ellipse.major_km * np.cos(_TURN) + 1j * ellipse.minor_km * np.sin(_TURN)
    azimuths = np.angle(rim, deg=True) + ellipse.azimuth_deg
    return scene.points(destination(middle, *polar) for polar in zip(np.abs(rim), azimuths, strict=True))


def _bearings(scene: Scene, longest_km: float) -> list[Points]:
    """Return the back-azimuths as lines that end at the epicentre's distance, or else run off the map."""
    rays = []
    for event in scene.detailed:
        source = next((at for _, at in _located([event])), None)
        for pick in event.picks:
            station = pick.station or scene.stations.get(station_code(pick.sensor))
            if pick.bearing and pick.is_first_arrival and station:
                length_km = distance_and_azimuth(station, source).distance_km if source else longest_km
                steps = np.linspace(0, length_km, 8)
                rays.append(
                    scene.points(destination(station, km, pick.bearing.backazimuth_deg) for km in steps)
                )
    return rays


def _compared(scene: Scene) -> list[Layer]:
    layers = []
    for event, at in _located(scene.compared):
        origin, point = event.origins[0], scene.points([at])
        name = _("analyst's epicentre") if origin.manual else _("automatic epicentre")
        layers += [_path([_ellipse(scene, at, origin.ellipse)], BLUE, 1.5, "dash")] if origin.ellipse else []
        layers.append(marks(point.real, point.imag, "cross", BLUE, 11, name=name))
    return layers


def _epicentres(scene: Scene) -> list[Layer]:
    real = [event for event in scene.events if not is_exercise(event.id)]
    layers = [_epicentre_marks(scene, real, ORANGE, _("epicentre"))]
    if drilled := [event for event in scene.events if is_exercise(event.id)]:
        layer = _epicentre_marks(scene, drilled, BLUE, _("epicentre in an EXERCISE"))
        layers.append(layer | {"tips": [f"{_('EXERCISE')}\n{tip}" for tip in layer["tips"]]})
    return layers


def _epicentre_marks(scene: Scene, events: Sequence[Event], color: str, name: str) -> Layer:
    found = _located(events)
    points = scene.points(at for _, at in found)
    sizes, tips = [], []
    for event, _at in found:
        magnitude = magnitude_of(event)
        sizes.append(6.0 if len(scene.area) else round(6 + 1.5 * min(max(magnitude or 0, 0), 7), 1))
        size = "" if magnitude is None else f", {wording.origin_size(sized_origin(event))}"
        tips.append(f"{utc_and_local(wording.time_of(event))}\n{wording.kind(event)}{size}")
    links = [scene.event_link(event.id) for event, _ in found] if scene.event_link else None
    layer = marks(points.real, points.imag, "circle", color, 8, name=name)
    return layer | {"sizes": sizes, "tips": tips, "links": links}


def _sites(scene: Scene, sites: Sites) -> list[Layer]:
    by_state = defaultdict(list)
    for each, at in sites:
        by_state[scene.states.get(each.site.id, "site")].append((each, at))
    layers = []
    styles = _SITE_STYLES | ({"alert": _CANDIDATE_STYLE} if len(scene.area) else {})
    for state, (legend, symbol, color) in styles.items():
        points = scene.points(at for _, at in by_state[state])
        names = [each.name for each, _ in by_state[state]]
        layer = marks(points.real, points.imag, symbol, color, 8, name=_(legend), open=symbol != "x")
        layer |= {"labels": names, "leading": state == "alert"}
        if scene.site_link:
            layer["links"] = [scene.site_link(each.site.id) for each, _ in by_state[state]]
        layers.append(layer)
    return layers


def _stations(scene: Scene) -> Layer:
    points, names = scene.points(scene.stations.values()), list(scene.stations)
    return marks(points.real, points.imag, "triangle", INK, 14, name=_("station"), labels=names)
