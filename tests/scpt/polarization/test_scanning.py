import numpy as np
import pytest

from scpt.polarization import Direction, detector, estimate, scan, scan_squared
from scpt.polarization.directions import axes_of
from support.papers import isotropic_noise, linear_motion, windows_of


def test_each_point_of_the_scan_is_the_plain_sum():
    motion = isotropic_noise(30)
    found = scan(motion, step_deg=15)
    plain = [
        [np.abs(Direction(alpha, gamma).axis @ motion).sum() for alpha in range(0, 360, 15)]
        for gamma in range(0, 91, 15)
    ]
    np.testing.assert_allclose(found.power, plain)


def test_each_point_of_the_squared_scan_is_the_plain_sum_of_squares():
    motion = isotropic_noise(30) + linear_motion(70, 50, 30) + 0.5
    plain = [
        [np.square(Direction(alpha, gamma).axis @ motion).sum() for alpha in range(0, 360, 15)]
        for gamma in range(0, 91, 15)
    ]
    np.testing.assert_allclose(scan_squared(motion, step_deg=15).power, plain)
    peak = estimate(motion, "scan-squared")
    assert np.square(peak.axis @ motion).sum() >= scan_squared(motion, step_deg=1).power.max()


def test_the_sliding_squared_scan_equals_a_fine_scan_and_keeps_the_offset():
    motion = isotropic_noise(400) + np.tile(linear_motion(70, 50), 10) * np.geomspace(0.3, 30, 400) + 1
    fine = [scan_squared(part, step_deg=1).linearity for part in windows_of(motion, 100, 100)]
    assert detector(motion, "scan-squared", rate_hz=40, step_s=2.5).value == pytest.approx(fine, abs=1e-3)


def test_three_unit_samples_worked_by_hand():
    # P is |uz| + |un| + |ue|: 1 along a component, and √3 along a diagonal.
    assert scan(np.eye(3), step_deg=1).linearity == pytest.approx(1 - 1 / np.sqrt(3), abs=1e-3)


def test_the_vrancea_p_wave_of_the_2010_paper_passes_its_threshold_and_noise_does_not():
    found = scan(linear_motion(205, 45.5, 100) + 0.01 * isotropic_noise(100))
    assert found.linearity > 0.95 > scan(isotropic_noise(100)).linearity
    assert (found.direction.backazimuth_deg, found.direction.emergence_deg) == pytest.approx(
        (205, 45.5), abs=0.3
    )


@pytest.mark.parametrize("step_s", [0.5, 3.0])
def test_the_sliding_scan_is_near_a_scan_in_steps_of_one_degree(step_s):
    motion = isotropic_noise(800) + np.tile(linear_motion(70, 50), 20) * np.geomspace(0.3, 100, 800)
    fine = [scan(part, step_deg=1).linearity for part in windows_of(motion, 100, round(40 * step_s))]
    assert detector(motion, "scan", rate_hz=40, step_s=step_s).value == pytest.approx(fine, abs=0.03)


@pytest.mark.parametrize("step_s", [0.5, 3.0])
def test_the_sliding_scan_is_the_plain_sum_along_a_spiral_of_directions(step_s):
    motion = isotropic_noise(400) + np.tile(linear_motion(70, 50), 10) * np.geomspace(0.3, 100, 400)
    turns = np.arange(832)
    axes = axes_of(turns * 180 * (3 - 5**0.5), np.degrees(np.arcsin((turns + 0.5) / 832)))
    powers = [abs(axes.T @ part).sum(axis=1) for part in windows_of(motion, 100, round(40 * step_s))]
    plain = [1 - power.min() / power.max() for power in powers]
    np.testing.assert_allclose(detector(motion, "scan", rate_hz=40, step_s=step_s).value, plain)
