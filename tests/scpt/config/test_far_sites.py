import pytest

from scpt.config.far_sites import far_site, warn_of_far_sites
from scpt.config.settings import StationSettings
from scpt.model.sensors import Coordinates
from scpt.model.sites import Site

MALYN = Coordinates(50.7, 29.22)


@pytest.mark.parametrize(
    ("north", "east", "hint"),
    [
        (25.892, 51.327, "; are its latitude and longitude swapped? Then it would be 243 km away"),
        (51.327, -25.892, "; has its longitude the wrong sign? Then it would be 243 km away"),
        (41.3, 129.1, ""),
    ],
)
def test_a_far_site_is_told_the_typing_error_that_would_bring_it_near(north, east, hint):
    assert far_site(Site("r", "", north, east), MALYN, 1500).hint == hint


def test_a_run_warns_once_and_only_of_the_far_sites(caplog):
    sites = (
        Site("near", "", 51.3, 25.9),
        Site("typed", backazimuth_deg=5, s_minus_p_s=9),
        Site("r", "", 25.9, 51.3),
    )
    for _ in range(2):
        warn_of_far_sites(StationSettings("XX", "FAR", sites=sites), MALYN)
    (message,) = caplog.messages
    assert message.startswith("XX.FAR: no alert is possible beyond 1500 km: r is 3")
    assert "|" not in message
