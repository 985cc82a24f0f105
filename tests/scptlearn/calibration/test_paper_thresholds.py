import pytest

from scpt.config.settings import MonSettings, PickSettings, StationSettings
from scpt.model.sites import Site
from scpt.polarization import Direction, detector, site_statistic
from scptlearn.calibration.paper_thresholds import learn_thresholds
from scptlearn.synthetic import START, Source, synthesize
from support.papers import buffer_of

PAPERS = StationSettings(
    sites=(Site("kyiv", backazimuth_deg=101.3, emergence_deg=25, s_minus_p_s=13),),
    pick=PickSettings("max-direction"),
    mon=MonSettings("ratio", threshold=0.64),
)


def test_three_hours_with_earthquakes_tell_what_a_day_of_that_noise_reaches():
    sources = [Source.towards(100, 110, START + late) for late in (1000, 5000)]
    learned = learn_thresholds(synthesize(sources, duration_s=3 * 3600, rate_hz=25).blocks(500), PAPERS)
    day = buffer_of(synthesize(duration_s=86400, rate_hz=25, seed=1))
    peaks = {
        "max-direction": detector(day.band(day.first, day.stop, 1.5, 10), "max-direction", rate_hz=25),
        "ratio:kyiv": site_statistic(
            day.band(day.first, day.stop, 1, 8),
            "ratio",
            Direction(101.3, 25),
            13,
            tolerance_s=3.2,
            rate_hz=25,
        ),
    }
    assert learned == pytest.approx({key: curve.value[50:].max() for key, curve in peaks.items()}, abs=0.05)


def test_the_defaults_and_less_than_an_hour_teach_nothing():
    assert learn_thresholds(synthesize(duration_s=4000).blocks(), StationSettings()) == {}
    assert learn_thresholds(synthesize(duration_s=3000).blocks(20), PAPERS) == {}
