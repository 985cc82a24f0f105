"""How much of a signal's motion lies along the rays of its sites, and how much across them."""

import numpy as np

from scpt.analysis.papers.streaming import band_of
from scpt.analysis.ring_buffer import RingBuffer
from scpt.config.settings import MonSettings
from scpt.numerics.arrays import Floats
from scpt.polarization.omega import omegas_of_rays


class RayMotion:
    """The filtered windows of one signal. All its sites read the same few."""

    def __init__(self, buffer: RingBuffer, settings: MonSettings) -> None:
        self._buffer, self._settings = buffer, settings
        self._windows: dict[tuple[int, int], Floats] = {}

    def window(self, start: int, last: int) -> Floats:
        """Return the window that begins at a sample, and ends by the sample `last`."""
        buffer, settings = self._buffer, self._settings
        stop = min(start + round(settings.window_s * buffer.rate_hz), last)
        if (start, stop) not in self._windows:
            motion = buffer.band(min(start, stop - 2), stop, *band_of(settings, buffer.rate_hz))
            self._windows[start, stop] = motion.copy()
        return self._windows[start, stop]

    def omegas(self, start: int, last: int, axes: list[Floats]) -> list[tuple[float, float]]:
        """Return Ω_P and Ω_S of a window for each of some rays."""
        return list(zip(*omegas_of_rays(self.window(start, last), np.array(axes)).tolist(), strict=True))
