import numpy as np
import pytest

from scpt.analysis.templates import coherence
from scpt.analysis.templates.library import Library, prepare
from scpt.analysis.templates.wavelets import COARSEST, LOW_CORNERS_HZ, OCTAVES, transform
from support.templates import past_template, repeat


def as_complex(parts):
    return parts[0::2] + 1j * parts[1::2]


@pytest.mark.parametrize("rate_hz", [20.0, 25.0, 100.0])
def test_the_transform_is_a_levelled_gabor_transform_of_the_differences(rate_hz):
    motion = np.random.default_rng(1).normal(5000, 100, (3, round(60 * rate_hz))).astype(np.float32)
    start, frames = 7.03 * rate_hz, 400
    levelled, energies = transform(motion, rate_hz, start, frames)
    steps = np.diff(motion.astype(float), prepend=0)
    for octave, low_hz in enumerate(LOW_CORNERS_HZ):
        step = COARSEST >> octave
        if 4 * low_hz >= rate_hz:
            assert not levelled[octave].any()
            continue
        centres = start + np.arange(frames // step)[:, None] * step * rate_hz / 10
        samples = np.arange(motion.shape[1])
        under, cycles = ((samples - each) / rate_hz * low_hz for each in (centres.round(), centres))
        raw = steps @ (np.cos(np.pi * under / 2) ** 2 * (abs(under) < 1) * np.exp(-3j * np.pi * cycles)).T
        powers = np.pad(abs(raw) ** 2, ((0, 0), (4, 4)), "edge")
        around = np.array([np.convolve(row, np.hanning(11)[1:-1] / 5, "valid") for row in powers])
        count = raw.shape[1]
        np.testing.assert_allclose(as_complex(levelled[octave, :, :count]), raw / np.sqrt(around), atol=2e-3)
        np.testing.assert_allclose(energies[octave, :count], (abs(raw) ** 2).sum(0), rtol=2e-3)


def test_a_power_is_the_squared_correlation_over_the_templates_energy():
    record, cells = repeat(snr=3), Library([prepare(past_template())]).cells
    start = (record.truths[0].p_time - 32 - record.start) * record.sensor.rate_hz
    levelled = transform(record.motion, record.sensor.rate_hz, start, 1200).levelled
    fits = coherence.fit(levelled, cells, np.array([0]), 280, 360, 1000)
    assert fits.frames.tolist() == [[320, 320]]
    for octave in range(OCTAVES - 1):
        first, shear, last = cells.edges[0, octave]
        template = as_complex(cells.values[first:last].T)
        data = as_complex(levelled[octave])[:, 320 // (COARSEST >> octave) :: 2][:, : last - first]
        for train, part in enumerate((slice(shear - first), slice(shear - first, None))):
            energy = (abs(template[:, part]) ** 2).sum()
            power = abs(np.vdot(template[:, part], data[:, part])) ** 2 / energy
            assert fits.counts[0, train, octave] == pytest.approx(energy, rel=1e-4)
            # A high level beside the peak lowers it.
            assert 0.5 * power <= fits.powers[0, train, octave] <= 1.001 * power
    assert fits.powers[0, 1, 3] == pytest.approx(power, rel=1e-3)
