"""Whether samples and the gain on record give a ground motion that is possible at all."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scpt.analysis.filter_bank import design, filtered
from scpt.model.sensors import Response, Sensor

QUIETEST_M_S = 1e-10
"""Noise at 1–8 Hz. Peterson's low-noise model gives about 6e-10 m/s there."""
LOUDEST_M_S = 0.1
"""Noise at 1–8 Hz. This is damaging shaking, in which no new onset is picked."""
FASTEST_M_S = 5.0
"""Peak ground velocity. The largest on record, beside the faults of great earthquakes, are near this."""
SEISMOMETER_RANGE_M_S = 0.1
"""High-gain seismometers clip at 0.01 to 0.03 m/s."""

_NOISE_BAND_HZ = (1.0, 8.0)


class Doubt(NamedTuple):
    cause: str
    impossible: bool
    """If so, no amplitude in metres may be given."""


def implausible_gain(sensor: Sensor, counts: NDArray[np.float32], noise_samples: int) -> Doubt | None:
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
    impossible = True
    if 0 < noise < QUIETEST_M_S * lowest:
        motion = f"noise would be below {QUIETEST_M_S * 1e9:g} nm/s, which is quieter than any place on Earth"
    elif peak > FASTEST_M_S * highest:
        motion = f"motion would be above {FASTEST_M_S:g} m/s, which is more than any earthquake causes"
    elif noise > LOUDEST_M_S * highest:
        motion = f"noise would be above {LOUDEST_M_S:g} m/s, which is damaging shaking"
    elif (
        peak > SEISMOMETER_RANGE_M_S * highest and sensor.id.band[1:] == "H" and sensor.response.unit == "m/s"
    ):
        motion = f"motion would be above {SEISMOMETER_RANGE_M_S:g} m/s, which a seismometer cannot record"
        impossible = False
    else:
        return None
    gain = f"{sensor.response.sensitivity(1.0):.4g} counts per {sensor.response.unit}"
    effect = "no magnitude is given" if impossible else "the magnitude may be far too high"
    causes = "either the samples are not counts or the gain is wrong"
    return Doubt(f"with the gain on record, {gain}, the ground {motion}; {causes}, so {effect}", impossible)


@lru_cache(maxsize=256)
def _gain_range(response: Response) -> tuple[float, float]:
    gains = [response.velocity_sensitivity(frequency_hz) for frequency_hz in (1.0, 3.0, 8.0)]
    return min(gains), max(gains)
