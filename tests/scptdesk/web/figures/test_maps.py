from dataclasses import replace

import numpy as np
import pytest

from scpt.earth.geodesy import destination
from scpt.model.events import Ellipse
from scptdesk.web.figures import maps
from support.desk import event
from support.maps import HARD_SCENES, PLANT, ellipse, points_of, scene


def by_name(panel):
    return {layer["name"]: layer for layer in panel["layers"] if "name" in layer and len(points_of(layer))}


def holds(panel, points):
    points = points[np.isfinite(points)]
    (left, right), (low, high) = panel["x"]["range"], panel["y"]["range"]
    return np.all((left < points.real) & (points.real < right) & (low < points.imag) & (points.imag < high))


def test_the_area_takes_the_place_of_the_ellipses():
    located = event()
    located = replace(located, origins=(replace(located.origins[0], ellipse=Ellipse(60, 10, 30)),))
    shown = replace(HARD_SCENES["wide"], events=[located], detailed=[located])
    with_area, without = (by_name(maps.draw(each)["panels"][0]) for each in (shown, replace(shown, area=())))
    assert with_area.keys() - without.keys() == {"possible area", "candidate site"}
    assert without.keys() - with_area.keys() == {"90% ellipse", "site, alert"}


@pytest.mark.parametrize("name", HARD_SCENES)
def test_a_close_up_frames_the_area_with_the_station_and_the_candidates_and_draws_it_last(name):
    panel = maps.draw(HARD_SCENES[name])["panels"][0]
    layers = by_name(panel)
    assert all(
        holds(panel, points_of(layers[each])) for each in ("possible area", "station", "candidate site")
    )
    assert panel["layers"][-1] is layers["possible area"]
    assert layers["candidate site"]["open"]


def test_an_area_is_framed_however_far_it_is():
    panel = maps.draw(scene(ellipse(destination(PLANT, 2500, 90), 600, 300)))["panels"][0]
    assert holds(panel, points_of(by_name(panel)["possible area"]))


def test_only_a_small_area_is_enlarged_and_a_far_candidate_does_not_widen_that_view():
    assert [len(maps.draw(HARD_SCENES[name])["panels"]) for name in ("small", "wide", "sector")] == [2, 1, 1]
    _, detail = maps.draw(scene(ellipse(PLANT, 5, 3), candidates=2, apart_km=100))["panels"]
    assert holds(detail, points_of(by_name(detail)["possible area"]))
    assert np.ptp(detail["x"]["range"]) < 50
