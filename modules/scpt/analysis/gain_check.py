"""Checks that the samples and the gain in the inventory give a physically possible ground motion."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scpt.analysis.filter_bank import design, filtered
from scpt.model.sensors import Response, Sensor
from scpt.numerics.arrays import Floats32

QUIETEST_M_S = 1e-10
"""The lowest possible noise at 1–8 Hz. Peterson's low-noise model gives about 6e-10 m/s there."""
NOISIEST_M_S = 0.1
"""The highest possible noise at 1–8 Hz. This is damaging shaking, in which no new onset is picked."""
FASTEST_M_S = 5.0
"""The highest possible peak velocity. The largest on record, beside great faults, are near this."""
SEISMOMETER_RANGE_M_S = 0.1
"""High-gain seismometers clip at 0.01 to 0.03 m/s."""

_NOISE_BAND_HZ = (1.0, 8.0)


class GainProblem(NamedTuple):
    """Why a gain looks wrong. If the motion is `impossible`, no amplitude in metres may be given."""

    cause: str
    impossible: bool


def implausible_gain(sensor: Sensor, counts: Floats32, noise_samples: int) -> GainProblem | None:
    """Judge three rows of samples, of which the first `noise_samples` hold no signal.

    Each test takes the gain in the band that is most favourable, so that no true record fails it.
    """
    if sensor.response is None or not counts.size:
        return None
    lowest, highest = _gain_range(sensor.response)
    peak = float(np.ptp(counts, axis=1).max()) / 2
    noise = 0.0
    if noise_samples >= 2 * sensor.rate_hz:
        band = filtered(counts[:, :noise_samples].copy(), design((_NOISE_BAND_HZ,), sensor.rate_hz)[0])
        noise = float(np.sqrt(np.square(band).mean(axis=1).max()))
    is_seismometer = sensor.id.band[1:] == "H" and sensor.response.unit == "m/s"
    impossible = True
    if 0 < noise < QUIETEST_M_S * lowest:
        motion = f"noise would be below {QUIETEST_M_S * 1e9:g} nm/s, which is quieter than any place on Earth"
    elif peak > FASTEST_M_S * highest:
        motion = f"motion would be above {FASTEST_M_S:g} m/s, which is more than any earthquake causes"
    elif noise > NOISIEST_M_S * highest:
        motion = f"noise would be above {NOISIEST_M_S:g} m/s, which is damaging shaking"
    elif is_seismometer and peak > SEISMOMETER_RANGE_M_S * highest:
        motion = f"motion would be above {SEISMOMETER_RANGE_M_S:g} m/s, which a seismometer cannot record"
        impossible = False
    else:
        return None
    gain = f"{sensor.response.sensitivity(1.0):.4g} counts per {sensor.response.unit}"
    effect = "no magnitude is given" if impossible else "the magnitude may be far too high"
    causes = "either the samples are not counts or the gain is wrong"
    cause = f"with the gain on record, {gain}, the ground {motion}; {causes}, so {effect}"
    return GainProblem(cause, impossible)


@lru_cache(maxsize=4096)
def _gain_range(response: Response) -> tuple[float, float]:
    gains = [response.velocity_sensitivity(frequency_hz) for frequency_hz in (1.0, 3.0, 8.0)]
    return min(gains), max(gains)
