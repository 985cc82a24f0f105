"""Measures the amplitudes of one signal, for magnitudes and for the type of its source.

Each function reads from NOISE_S before the P up to the sample `stop`, and never beyond it.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from scpt.analysis.filter_bank import BAND_COUNT, BANDS_HZ, FRAME_HZ, HIGHEST_CORNER, frame_sums
from scpt.analysis.gain_check import implausible_gain
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.seismographs import LEAD_IN_S, WOOD_ANDERSON, WWSSN_SHORT_PERIOD, Recording, gain_at, peak
from scpt.model.events import Amplitude, BandRatio, Pick, Stage
from scpt.model.ids import derived_id
from scpt.model.sensors import Response, SensorId
from scpt.numerics.arrays import Floats, Floats32
from scpt.numerics.compiled import kernel
from scpt.numerics.simd import WIDTH, maximum, spread, store

NOISE_S = 10.0
SNR_WINDOW_S = 2.0
MB_WINDOW_S = 30.0

_LOW_CORNERS_HZ = (0.2, 1.0)
"""The high-pass corners for ML. The second is for small events, which the microseism would hide."""
_CLEAR_SNR = 4.0  # from this ratio of peaks on, the noise moves a magnitude by less than 0.1
_MIN_ENERGY_SNR = 3.0  # a band shows a phase if its energy is this many times the noise
_GUARD_S = 0.3  # left between the noise and an onset that may have been picked late
_NOMINAL_RESPONSE = Response("m/s", 1e9 / (2 * math.pi))
"""Replaces a missing response. It is a velocity sensor whose counts keep their size near 1 Hz."""
_Kind = Literal["snr", "mb", "ML", "A"]


class _Window(NamedTuple):
    """The samples from the noise before a P to the end of its shear waves."""

    buffer: RingBuffer
    recording: Recording
    response: Response | None
    """The sensor's response, or None if it is unknown or gives an impossible ground motion."""
    start: int
    p_index: int


def measure_snr(
    buffer: RingBuffer, pick: Pick, p_index: int, stop: int | None = None
) -> tuple[Amplitude, ...]:
    """Return the amplitude `snr`: the strongest frame of Z over its noise, in the best band."""
    end = min(p_index + round(SNR_WINDOW_S * buffer.rate_hz), buffer.stop if stop is None else stop)
    onset = buffer.frame(p_index)
    noise = _noise_frames(buffer, onset)
    levels = _max_energies(noise, len(noise), 0.0)
    peaks = _max_energies(buffer.frames(onset, buffer.frame(end)), 1, 0.0)
    ratios = [peak / level for peak, level in zip(peaks, levels, strict=True) if level]
    snr = _rounded(math.sqrt(max(ratios, default=0.0)))
    names = _names(pick, "snr", buffer.sensor.vertical_channel)
    return (Amplitude(*names, snr, "", pick.time, pick.author, snr=snr),) if snr else ()


def measure_amplitudes(
    buffer: RingBuffer, pick: Pick, p_index: int, s_index: int | None, stop: int
) -> tuple[Amplitude, ...]:
    """Return `snr`, `mb` and `ML`, as far as the sensor allows; with no usable response, `snr` and `A`.

    `scptmon.monitor` counts on that list to tell whether a signal has all its amplitudes.
    """
    stop = min(stop, buffer.stop)
    if not buffer.first <= p_index < stop - 1:
        return ()
    start = max(buffer.first, p_index - round(NOISE_S * buffer.rate_hz))
    end = stop if s_index is None else _shear_end(buffer, p_index, s_index, stop)
    p_end = min(end, p_index + round(MB_WINDOW_S * buffer.rate_hz), end if s_index is None else s_index)
    counts, response = buffer.samples(start, end), buffer.sensor.response
    noise_samples = p_index - start - round(_GUARD_S * buffer.rate_hz)
    if problem := implausible_gain(buffer.sensor, counts, noise_samples):
        buffer.summary.note(str(buffer.sensor.id), problem.cause)
        response = None if problem.impossible else response
    recording = Recording(counts if response else counts[1:], buffer.rate_hz, response or _NOMINAL_RESPONSE)
    window = _Window(buffer, recording, response, start, p_index)
    measured = _mb_amplitude(window, pick, p_end), _ml_amplitude(window, pick, end)
    return *measure_snr(buffer, pick, p_index, stop), *filter(None, measured)


def p_over_s(buffer: RingBuffer, p_index: int, s_index: int | None, stop: int) -> tuple[BandRatio, ...]:
    """Return log10 P/S by band, from the strongest stretch of each phase on all three components.

    The noise is subtracted from both. A band whose P is not clearly above the noise is skipped. Where only P
    is, S counts as strong as the noise, so the ratio is a lower bound. If several bands remain, the last
    ratio is that of their sum.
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
    energies = zip(*[_max_energies(frames, length, 1.0) for frames, length in spans], strict=True)
    top_hz = HIGHEST_CORNER * buffer.rate_hz
    clear = [
        (low_hz, min(high_hz, top_hz), p - noise, max(s - noise, noise))
        for (low_hz, high_hz), (noise, p, s) in zip(BANDS_HZ, energies, strict=True)
        if p > _MIN_ENERGY_SNR * noise > 0
    ]
    if len(clear) > 1:
        lows_hz, highs_hz, ps, ss = zip(*clear, strict=True)
        clear.append((lows_hz[0], highs_hz[-1], sum(ps), sum(ss)))
    return tuple(BandRatio(low, high, round(math.log10(p / s) / 2, 3)) for low, high, p, s in clear)


def _shear_end(buffer: RingBuffer, p_index: int, s_index: int, stop: int) -> int:
    """Return the sample by which Lg has passed, at 2.2 times S−P. What comes later is another event."""
    return min(stop, p_index + round(2.2 * max(s_index - p_index, 0) + 3 * buffer.rate_hz))


def _noise_frames(buffer: RingBuffer, onset: int) -> Floats32:
    return buffer.frames(onset - round(NOISE_S * FRAME_HZ), onset - round(_GUARD_S * FRAME_HZ))


def _max_energies(frames: Floats32, stretch: int, horizontal_weight: float) -> list[float]:
    """Return for each band the greatest mean energy over a stretch of frames."""
    greatest = np.empty(WIDTH)
    _find_max_energies(frames, min(stretch, len(frames)), horizontal_weight, greatest)
    return list(greatest.tolist()[:BAND_COUNT])


@kernel
def _find_max_energies(frames: Floats32, stretch: int, horizontal_weight: float, out: Floats) -> None:
    greatest = ahead = behind = spread(0.0)  # the last two sum up to a stretch's end, and to its start
    for i in range(len(frames)):
        z, n, e = frame_sums(frames, i, i + 1)
        ahead += z + horizontal_weight * (n + e)
        if i + 1 >= stretch:
            greatest = maximum(greatest, (ahead - behind) / stretch)
            z, n, e = frame_sums(frames, i + 1 - stretch, i + 2 - stretch)
            behind += z + horizontal_weight * (n + e)
    store(out, 0, greatest)


def _ml_amplitude(window: _Window, pick: Pick, stop: int) -> Amplitude | None:
    """Return the geometric mean of the two Wood–Anderson peaks, whose ML is the mean of the two MLs."""
    buffer, recording, response, start, p_index = window
    channel = buffer.sensor.horizontal_channel
    if channel is None:
        return None
    for traces in recording.through(WOOD_ANDERSON, _LOW_CORNERS_HZ, slice(-2, None)):
        peaks = [peak(trace, p_index - start, stop - start, buffer.rate_hz) for trace in traces]
        live = [each.value for each in peaks if each.value]
        if not live:
            return None
        value = math.prod(live) ** (1 / len(live))
        snr = _peak_snr(value, traces, window)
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


def _mb_amplitude(window: _Window, pick: Pick, stop: int) -> Amplitude | None:
    """Return the ground displacement of the largest P swing on a WWSSN short-period vertical."""
    buffer, recording, response, start, p_index = window
    if response is None or stop <= p_index:
        return None
    traces = recording.through(WWSSN_SHORT_PERIOD, _LOW_CORNERS_HZ[:1], slice(0, 1))[0]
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
        _peak_snr(swing, traces, window),
        buffer.is_clipped(p_index, stop),
        _is_flat(response),
    )


def _peak_snr(value: float, traces: Floats, window: _Window) -> float | None:
    """Divide a peak by the peak of the later half of the noise, by when the filters have settled."""
    rate_hz, count = window.buffer.rate_hz, window.p_index - window.start
    start, stop = max(count // 2, round(LEAD_IN_S * rate_hz)), count - round(_GUARD_S * rate_hz)
    peaks = [peak(trace, start, stop, rate_hz).value for trace in traces] if start < stop else []
    levels = list(filter(None, peaks))
    return _rounded(value * len(levels) / sum(levels)) if levels else None


def _is_flat(response: Response | None) -> bool:
    return response is not None and not response.poles and not response.zeros


def _names(pick: Pick, kind: _Kind, channel: str) -> tuple[str, str, SensorId, str, _Kind]:
    """Return an Amplitude's first fields. The monitor's has its own id, lest it replace scptazi's."""
    name = derived_id(pick.id, "site-amplitude" if pick.stage == Stage.MONITORED else "amplitude", kind)
    return name, pick.id, pick.sensor, channel, kind


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")
