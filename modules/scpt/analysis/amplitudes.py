"""Amplitudes of one signal, for magnitudes and for the type of its source.

Each follows from the samples between NOISE_S before the P and `stop`, and reads none at or after `stop`.
"""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scpt.analysis.features.instruments import (
    LEAD_IN_S,
    WOOD_ANDERSON,
    WWSSN_SHORT_PERIOD,
    Recording,
    gain_at,
    peak,
)
from scpt.analysis.filter_bank import BANDS_HZ, EE, FRAME_HZ, HIGHEST_CORNER, ZZ
from scpt.analysis.gain_check import implausible_gain
from scpt.analysis.ring_buffer import RingBuffer
from scpt.model.events import Amplitude, BandRatio, Pick, Stage
from scpt.model.ids import derived_id
from scpt.model.sensors import Response, SensorId
from scpt.numerics.compiled import kernel

NOISE_S = 10.0
SNR_WINDOW_S = 2.0
MB_WINDOW_S = 30.0

_LOW_CORNERS_HZ = (0.2, 1.0)
"""The second is for small events, whose Wood–Anderson trace would show the microseism instead."""
_CLEAR_SNR = 4.0
"""Peak over the noise's peak, from which the noise moves a magnitude by less than 0.1."""
_CLEAR_ENERGY = 3.0
"""Times the noise, from which a band is taken to show a phase."""
_GUARD_S = 0.3  # between the noise and an onset that may have been picked late
_UNKNOWN = Response("m/s", 1e9 / (2 * math.pi))
"""Stands in for a missing response: a velocity sensor whose counts keep their size near 1 Hz."""
_Kind = Literal["snr", "mb", "ML", "A"]


class _Window(NamedTuple):
    """The samples from the noise before a P to the end of its shear waves."""

    buffer: RingBuffer
    recording: Recording
    response: Response | None
    """The sensor's, unless it gives an impossible ground motion."""
    start: int
    p_index: int


def early_amplitudes(
    buffer: RingBuffer, pick: Pick, p_index: int, stop: int | None = None
) -> tuple[Amplitude, ...]:
    """Return the `snr`: the vertical's greatest tenth of a second over its noise, in the best band."""
    end = min(p_index + round(SNR_WINDOW_S * buffer.rate_hz), buffer.stop if stop is None else stop)
    onset = buffer.frame(p_index)
    noise = _noise_frames(buffer, onset)
    levels, peaks = (
        _strongest(noise, ZZ + 1, len(noise)),
        _strongest(buffer.frames(onset, buffer.frame(end)), ZZ + 1, 1),
    )
    ratios = (peak / level for peak, level in zip(peaks.tolist(), levels.tolist(), strict=True) if level)
    snr = _rounded(math.sqrt(max(ratios, default=0.0)))
    names = _names(pick, "snr", buffer.sensor.vertical_channel)
    return (Amplitude(*names, snr, "", pick.time, pick.author, snr=snr),) if snr else ()


def measure_amplitudes(
    buffer: RingBuffer, pick: Pick, p_index: int, s_index: int | None, stop: int
) -> tuple[Amplitude, ...]:
    """Return `snr`, `mb` and `ML`, as far as the sensor allows; with no usable response, `snr` and `A`."""
    stop = min(stop, buffer.stop)
    if not buffer.first <= p_index < stop - 1:
        return ()
    start = max(buffer.first, p_index - round(NOISE_S * buffer.rate_hz))
    end = stop if s_index is None else _shear_end(buffer, p_index, s_index, stop)
    p_end = min(end, p_index + round(MB_WINDOW_S * buffer.rate_hz), end if s_index is None else s_index)
    counts, response = buffer.samples(start, end), buffer.sensor.response
    if doubt := implausible_gain(buffer.sensor, counts, p_index - start - round(_GUARD_S * buffer.rate_hz)):
        buffer.summary.note(str(buffer.sensor.id), doubt.cause)
        response = None if doubt.impossible else response
    window = _Window(
        buffer, Recording(counts, buffer.rate_hz, response or _UNKNOWN), response, start, p_index
    )
    measured = _body_wave(window, pick, p_end), _local(window, pick, end)
    return (*early_amplitudes(buffer, pick, p_index, stop), *filter(None, measured))


def p_over_s(buffer: RingBuffer, p_index: int, s_index: int | None, stop: int) -> tuple[BandRatio, ...]:
    """Compare the strongest stretch of the P waves with that of the shear waves, on all three components.

    The noise is taken from both. A band in which P does not stand clear of it is left out. Where only P does,
    the shear waves count as strong as the noise, so the ratio is a lower bound. Of several bands, the last
    ratio is that of them all together.
    """
    if s_index is None or buffer.sensor.horizontal_channel is None:
        return ()
    stop = _shear_end(buffer, p_index, s_index, min(stop, buffer.stop))
    onset, shear = buffer.frame(p_index), buffer.frame(s_index)
    # A fifth of the delay is left out, for an S that began before its pick.
    p_frames = buffer.frames(onset, min(shear - math.ceil((shear - onset) / 5), buffer.frame(stop)))
    noise_frames, s_frames = _noise_frames(buffer, onset), buffer.frames(shear, buffer.frame(stop))
    stretch = max(len(p_frames) // 4, 3)
    if min(len(p_frames), len(s_frames)) <= stretch // 2 or buffer.is_clipped(p_index, stop):
        return ()
    spans = (noise_frames, len(noise_frames)), (p_frames, stretch), (s_frames, stretch)
    energies = zip(*(_strongest(frames, EE + 1, length).tolist() for frames, length in spans), strict=True)
    top_hz = HIGHEST_CORNER * buffer.rate_hz
    clear = [
        (low_hz, min(high_hz, top_hz), p - noise, max(s - noise, noise))
        for (low_hz, high_hz), (noise, p, s) in zip(BANDS_HZ, energies, strict=True)
        if p > _CLEAR_ENERGY * noise > 0
    ]
    if len(clear) > 1:
        lows_hz, highs_hz, ps, ss = zip(*clear, strict=True)
        clear.append((lows_hz[0], highs_hz[-1], sum(ps), sum(ss)))
    return tuple(
        BandRatio(low_hz, high_hz, round(math.log10(p / s) / 2, 3)) for low_hz, high_hz, p, s in clear
    )


def _shear_end(buffer: RingBuffer, p_index: int, s_index: int, stop: int) -> int:
    """Lg has passed by 2.2 times the delay of the first S; what comes later is another event."""
    return min(stop, p_index + round(2.2 * max(s_index - p_index, 0) + 3 * buffer.rate_hz))


def _noise_frames(buffer: RingBuffer, onset: int) -> NDArray[np.float32]:
    return buffer.frames(onset - round(NOISE_S * FRAME_HZ), onset - round(_GUARD_S * FRAME_HZ))


@kernel
def _strongest(frames: NDArray[np.float32], components: int, stretch: int) -> NDArray[np.float64]:
    """Return for each band the greatest mean energy of the first components over a stretch of frames."""
    count, _, bands = frames.shape
    stretch = min(stretch, count)
    greatest, sums = np.zeros(bands), np.zeros(count + 1)
    for band in range(bands):
        for i in range(count):
            sums[i + 1] = sums[i]
            for component in range(components):
                sums[i + 1] += frames[i, component, band]
            if i + 1 >= stretch:
                greatest[band] = max(greatest[band], (sums[i + 1] - sums[i + 1 - stretch]) / stretch)
    return greatest


def _local(window: _Window, pick: Pick, stop: int) -> Amplitude | None:
    """The geometric mean of the two Wood–Anderson peaks, whose ML is the mean of the components' own."""
    buffer, recording, response, start, p_index = window
    channel = buffer.sensor.horizontal_channel
    if channel is None:
        return None
    for low_hz in _LOW_CORNERS_HZ:
        traces = recording.through(WOOD_ANDERSON, low_hz, slice(1, 3))
        peaks = [peak(trace, p_index - start, stop - start, buffer.rate_hz) for trace in traces]
        live = [each.value for each in peaks if each.value]
        if not live:
            return None
        value = math.prod(live) ** (1 / len(live))
        snr = _over_noise(value, traces, window)
        if snr is None or snr >= _CLEAR_SNR:
            break
    learned = buffer.settings.calibration(buffer.sensor.id.location, buffer.sensor.id.band)
    sample, _, period_s = max(peaks, key=lambda each: each.value)
    return Amplitude(
        *_names(pick, "ML" if response else "A", channel),
        _rounded(value),
        "nm" if response else "counts",
        buffer.time(start + sample),
        pick.author,
        period_s and _rounded(period_s),
        snr,
        buffer.is_clipped(p_index, stop),
        _is_flat(response),
        gain_changed=learned.magnitude_correction != buffer.calibration.magnitude_correction,
    )


def _body_wave(window: _Window, pick: Pick, stop: int) -> Amplitude | None:
    """The ground displacement of the largest P swing on a WWSSN short-period vertical."""
    buffer, recording, response, start, p_index = window
    if response is None or stop <= p_index:
        return None
    traces = recording.through(WWSSN_SHORT_PERIOD, _LOW_CORNERS_HZ[0], slice(0, 1))
    sample, swing, period_s = peak(traces[0], p_index - start, stop - start, buffer.rate_hz)
    if not swing:
        return None
    return Amplitude(
        *_names(pick, "mb", buffer.sensor.vertical_channel),
        _rounded(swing / abs(gain_at(WWSSN_SHORT_PERIOD, 1 / (period_s or 1.0)))),
        "nm",
        buffer.time(start + sample),
        pick.author,
        period_s and _rounded(period_s),
        _over_noise(swing, traces, window),
        buffer.is_clipped(p_index, stop),
        _is_flat(response),
    )


def _over_noise(value: float, traces: NDArray[np.float64], window: _Window) -> float | None:
    """Compare with the peak in the later half of the noise, by when the filters have settled."""
    rate_hz, count = window.buffer.rate_hz, window.p_index - window.start
    start, stop = max(count // 2, round(LEAD_IN_S * rate_hz)), count - round(_GUARD_S * rate_hz)
    levels = [
        level for trace in traces if start < stop and (level := peak(trace, start, stop, rate_hz).value)
    ]
    return _rounded(value * len(levels) / sum(levels)) if levels else None


def _is_flat(response: Response | None) -> bool:
    return response is not None and not response.poles and not response.zeros


def _names(pick: Pick, kind: _Kind, channel: str) -> tuple[str, str, SensorId, str, _Kind]:
    # The monitor measures in a window of its own, which must not replace scptazi's.
    name = derived_id(pick.id, "site-amplitude" if pick.stage == Stage.MONITORED else "amplitude", kind)
    return name, pick.id, pick.sensor, channel, kind


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")
