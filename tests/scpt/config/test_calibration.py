from dataclasses import replace

import pytest

from scpt.config.calibration import Calibration, LearnedSite, without_impossible

SOUND = Calibration(180, distance_factor=0.833, magnitude_correction=-0.9)


def test_the_largest_corrections_that_calibrate_learns_are_kept():
    assert without_impossible(SOUND) == (SOUND, [])


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("magnitude_correction", -14.0, "the magnitude correction -14 is beyond"),
        ("distance_factor", 1000.0, "the distance factor 1000"),
        ("sites", {"a": LearnedSite(3, 10, 1, 30, 1, -4.0, 0.1)}, "site a has an impossible"),
    ],
)
def test_only_the_absurd_correction_is_taken_out(field, value, cause):
    left, (message,) = without_impossible(replace(SOUND, **{field: value}))
    assert left == replace(SOUND, **{field: getattr(Calibration(), field)})
    assert message.startswith(cause)
