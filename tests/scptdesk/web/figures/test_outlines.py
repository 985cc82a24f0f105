import numpy as np
import pytest
from matplotlib.path import Path as Polygon

from scpt.model.sensors import Coordinates
from scptdesk.web.figures.outlines import around, project
from scptlearn.synthetic import MALYN


def lines_of(points):
    points = np.append(np.nan, points)
    return [
        Polygon(np.c_[each.real, each.imag][1:])
        for each in np.split(points, np.flatnonzero(np.isnan(points)))
        if len(each) > 2
    ]


def is_land(shores, spot):
    return sum(ring.contains_point((spot.real, spot.imag)) for ring in lines_of(shores)) % 2 == 1


def is_crossed(lines, *route):
    way = project(MALYN, *np.transpose(route))
    return any(
        line.intersects_path(Polygon(np.c_[way.real, way.imag]), filled=False) for line in lines_of(lines)
    )


@pytest.mark.parametrize(
    ("centre", "on_land", "at_sea"),
    [
        (MALYN, (45.2, 34.1), (43.5, 32.0)),
        (MALYN, (48.2, 28.1), (46.0, 36.5)),
        (MALYN, (50.5, 29.0), (50.85, 30.5)),  # the Kyiv reservoir
        (Coordinates(-41.3, 174.8), (-43.4, 172.0), (-40.0, -177.0)),
    ],
)
def test_the_installed_package_holds_the_coasts(centre, on_land, at_sea):
    shores = around(centre, 800.0).shores
    assert is_land(shores, project(centre, *on_land))
    assert not is_land(shores, project(centre, *at_sea))


@pytest.mark.parametrize("centre", [MALYN, Coordinates(46.8, 82.0), Coordinates(-23.7, 133.9)])
def test_a_close_view_far_from_any_coast_is_on_land(centre):
    assert is_land(around(centre, 20.0, -300 + 0j, 120).shores, -300 + 0j)


def test_the_dniester_is_drawn():
    assert is_crossed(around(MALYN, 400.0).rivers, (49.3, 25.3), (48.6, 25.3))


def test_no_border_parts_crimea_or_the_donbas_from_kyiv():
    borders, kyiv = around(MALYN, 1000.0).borders, (50.45, 30.52)
    assert not is_crossed(borders, kyiv, (46.16, 33.69), (44.95, 34.1), (44.6, 33.53), (45.35, 36.45))
    assert not is_crossed(borders, kyiv, (48.0, 37.8), (48.57, 39.3))
    assert is_crossed(borders, (48.57, 39.3), (47.23, 39.7))  # from Luhansk to Rostov
