import numpy as np
import pytest

from scpt.polarization import Direction, omega_p, omega_s, sliding_omega
from scpt.polarization.omega import omegas_of_rays
from support.papers import isotropic_noise, linear_motion, windows_of

RAY = Direction(210, 34)


def test_two_samples_worked_by_hand():
    # Against the vertical: lengths 5 and 13, of which 3 and 12 are along it, and 4 and 5 across.
    motion = [[3, -12], [4, 0], [0, 5]]
    assert omega_p(motion, Direction(0, 90)) == pytest.approx(15 / 18)
    assert omega_s(motion, Direction(0, 90)) == pytest.approx(9 / 18)


def test_isotropic_noise_averages_a_half_and_a_quarter_of_pi():
    noise = isotropic_noise(200_000)
    assert omega_p(noise, RAY) == pytest.approx(1 / 2, abs=0.003)
    assert omega_s(noise, RAY) == pytest.approx(np.pi / 4, abs=0.003)


def test_a_p_wave_is_all_along_its_ray_and_not_along_the_opposite_one():
    wave = linear_motion(210, 34)
    assert (omega_p(wave, RAY), omega_s(wave, RAY)) == pytest.approx((1, 0), abs=1e-7)
    assert omega_p(wave, Direction(30, 34)) == pytest.approx(np.cos(np.radians(68)))


def test_many_rays_at_once_give_what_each_does_alone_and_stillness_gives_zeros():
    motion, rays = isotropic_noise(300) + 2 * RAY.axis[:, None], [RAY, Direction(30, 34), Direction(100, 0)]
    axes = np.array([ray.axis for ray in rays])
    alone = [[omega(motion, ray) for ray in rays] for omega in (omega_p, omega_s)]
    np.testing.assert_allclose(omegas_of_rays(motion, axes), alone)
    assert omegas_of_rays(np.zeros((3, 10)), axes).tolist() == [[0, 0, 0]] * 2


@pytest.mark.parametrize(("rate_hz", "size", "step"), [(10, 10, 1), (25, 25, 2), (40, 40, 4), (500, 500, 50)])
def test_sliding_omegas_are_the_plain_formula_at_any_rate(rate_hz, size, step):
    noise = isotropic_noise(5 * size)
    along, across = sliding_omega(noise, RAY, rate_hz=rate_hz)
    plain = [
        np.array([np.abs(RAY.axis @ part).sum(), np.linalg.norm(np.cross(part.T, RAY.axis), axis=1).sum()])
        / np.linalg.norm(part, axis=0).sum()
        for part in windows_of(noise, size, step)
    ]
    np.testing.assert_allclose([along.value, across.value], np.transpose(plain))
    assert along.time_s[3] == pytest.approx(3 * step / rate_hz)
