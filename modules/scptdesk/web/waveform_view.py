"""An event waveform with its picks and alert, filtered and ready to plot."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from scpt.analysis.filter_bank import HIGHEST_CORNER, design, filtered
from scpt.analysis.papers.streaming import band_of
from scpt.analysis.seismographs import Recording
from scpt.config.settings import MonSettings
from scpt.model.events import Alert, Event, Pick
from scpt.model.sensors import Response
from scpt.polarization import Direction
from scptrun.event_waveform import EventWaveform

Band = tuple[float, float] | None
"""The corner frequencies in Hz, or None for no filter."""
BAND_NAMES = ["watch", "low", "high", "raw"]
UNITS = ("velocity", "displacement", "counts")
_GROUND = {"velocity": Response("m", 1.0, (), (0,)), "displacement": Response("m", 1.0)}
_HIGH_PASSES_HZ = (0.1, 0.2, 0.3, 0.5)
"""Ground motion is given above the first of these at which the sensor has a tenth of its gain at 1 Hz."""
_FADE_CYCLES = 4.0
_DEFAULT_EMERGENCE_DEG = 45.0


def ground_motion(waveform: EventWaveform, unit: str) -> NDArray[np.float32]:
    """Return Z, N and E in nm/s or in nm. They stay in counts if that is the unit, or without a response."""
    counts, response = waveform.calibrated(), waveform.response
    if response is None or unit == "counts":
        return counts
    least = 0.099 * response.velocity_sensitivity(1.0)
    low_hz = next((hz for hz in _HIGH_PASSES_HZ if response.velocity_sensitivity(hz) >= least), 0.7)
    # The record is mirrored at both ends and faded out, so that the high-pass does not ring inside it.
    fade = round(_FADE_CYCLES / low_hz * waveform.rate_hz)
    centred = counts - counts.mean(axis=1, keepdims=True, dtype=np.float64)
    padded = np.pad(centred, ((0, 0), (fade, fade)), "reflect")
    ramp = np.sin(np.linspace(0, np.pi / 2, fade)) ** 2
    padded[:, :fade] *= ramp
    padded[:, -fade:] *= ramp[::-1]
    recording = Recording(padded.astype(np.float32), waveform.rate_hz, response)
    return recording.through(_GROUND[unit], (low_hz,))[0, :, fade:-fade].astype(np.float32)


@dataclass(frozen=True)
class WaveformView:
    """Properties that end in `_s` are seconds after the P pick."""

    event: Event
    pick: Pick
    alert: Alert | None
    waveform: EventWaveform
    settings: MonSettings
    band: str = "watch"

    @property
    def bands(self) -> dict[str, Band]:
        """The filters on offer. `watch` is the band in which Ω_P and Ω_S are measured."""
        rate_hz = self.waveform.rate_hz
        top, watch = HIGHEST_CORNER * rate_hz, band_of(self.settings, rate_hz)
        return {"watch": watch, "low": (0.5, 2.0), "high": (min(4.0, top / 2), min(18.0, top)), "raw": None}

    @property
    def start_s(self) -> float:
        return self.waveform.start - self.pick.time

    @property
    def end_s(self) -> float:
        return self.waveform.end - self.pick.time

    @cached_property
    def motion(self) -> NDArray[np.float64]:
        """Z, N, E in the band that the officer chose."""
        return self.motion_in(self.band)

    def motion_in(self, name: str) -> NDArray[np.float64]:
        return self._filtered(self.waveform.calibrated(), name)

    @cached_property
    def shown_motion(self) -> NDArray[np.float64]:
        """`motion` in nm/s, if the response is known. The statistics are taken of the counts."""
        return self._filtered(ground_motion(self.waveform, "velocity"), self.band)

    def _filtered(self, motion: NDArray[np.float32], name: str) -> NDArray[np.float64]:
        band = self.bands[name]
        if band is None:
            return motion - motion.mean(axis=1, keepdims=True, dtype=np.float64)
        return filtered(motion, design((band,), self.waveform.rate_hz)[0])

    def window(self, start_s: float, length_s: float) -> NDArray[np.float64]:
        first = max(round((start_s - self.start_s) * self.waveform.rate_hz), 0)
        return self.motion[:, first : first + round(length_s * self.waveform.rate_hz) + 1]

    @cached_property
    def later_picks(self) -> list[Pick]:
        named = {arrival.pick_id for arrival in self.alert.origin.arrivals} if self.alert else set()
        own = (pick for pick in self.event.picks if pick.parent_id == self.pick.id or pick.id in named)
        return [pick for pick in own if pick.id != self.pick.id]

    @property
    def alerted_s(self) -> float | None:
        """The S time that the alert rests on. scptazi may have picked S elsewhere since."""
        return self.alert.evidence.measured_delay_s if self.alert else None

    @property
    def shear_s(self) -> float | None:
        """The time of the S pick that is nearest to the alert's S, or else of the first."""
        delays = (pick.time - self.pick.time for pick in self.later_picks if pick.phase[0] != "P")
        return min(delays, key=lambda delay: abs(delay - (self.alerted_s or 0)), default=self.alerted_s)

    @property
    def expected(self) -> Direction | None:
        if not self.alert:
            return None
        evidence = self.alert.evidence
        return Direction(evidence.expected_backazimuth_deg, evidence.expected_emergence_deg)

    @property
    def measured(self) -> Direction | None:
        evidence, bearing = self.alert.evidence if self.alert else None, self.pick.bearing
        if evidence and evidence.measured_backazimuth_deg is not None:
            alpha, gamma = evidence.measured_backazimuth_deg, evidence.measured_emergence_deg
        elif bearing:
            alpha, gamma = bearing.backazimuth_deg, bearing.emergence_deg
        else:
            return None
        return Direction(alpha, _DEFAULT_EMERGENCE_DEG if gamma is None else gamma)
