import pytest

from scpt.earth.geodesy import destination, distance_and_azimuth
from scpt.model.events import Ellipse
from scpt.model.sensors import Coordinates
from scptdesk.incidents.area import PossibleArea, Sector

CENTRE = Coordinates(50.0, 29.0)
ELLIPSE = PossibleArea(*CENTRE[:2], Ellipse(100, 20, 60))


def sector(*values):
    return PossibleArea(*CENTRE[:2], sector=Sector(*values))


@pytest.mark.parametrize(
    ("area", "distance_km", "azimuth_deg", "outside_km"),
    [
        (ELLIPSE, 95, 60, 0),
        (ELLIPSE, 130, 240, 30),
        (ELLIPSE, 95, 150, 75),
        (sector(355, 10, 200, 300), 250, 3, 0),
        (sector(355, 10, 200, 300), 150, 355, 50),
        (sector(355, 10, 0, 1000), 400, 35, 200),
        (sector(0, 180, 100, 300), 350, 170, 50),
        (PossibleArea(*CENTRE[:2], Ellipse(0, 0, 0)), 5, 0, 5),
    ],
)
def test_the_distance_from_the_area_is_that_from_its_rim(area, distance_km, azimuth_deg, outside_km):
    assert area.distance_km(destination(CENTRE, distance_km, azimuth_deg)) == pytest.approx(
        outside_km, abs=1.5
    )


def test_the_outline_is_closed_and_begins_on_the_major_axis():
    outline = ELLIPSE.outline()
    assert outline[0] == outline[-1]
    assert distance_and_azimuth(CENTRE, outline[0]) == pytest.approx((100, 60))
    assert min(distance_and_azimuth(CENTRE, corner).distance_km for corner in outline) == pytest.approx(20)
