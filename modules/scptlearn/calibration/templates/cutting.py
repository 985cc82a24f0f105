"""Makes the template of a known event."""

from collections.abc import Iterable
from dataclasses import replace

from scpt.analysis.filter_bank import FRAME_HZ
from scpt.analysis.templates.library import LEAD_FRAMES, length_s
from scpt.analysis.templates.wavelets import REACH_FRAMES
from scpt.config.settings import StationSettings
from scpt.config.templates import Template
from scpt.earth.travel_times import load_model
from scpt.model.events import PastEvent, Pick
from scpt.model.waveforms import Block, joined, run_around
from scptlearn.calibration.known_events import KnownEvent

_BEFORE_S = (LEAD_FRAMES + REACH_FRAMES) / FRAME_HZ
_AFTER_S = 10.0  # for the longest wavelet, and for a later correction of S
_CATALOGUE_ERROR_KM, _CATALOGUE_ERROR_SHARE = 2.0, 0.01  # it grows with the distance, as networks thin out
_MAX_MISFIT = 0.25  # a delay that is off by more than this fraction is that of another phase


def past_event(pick: Pick, known: KnownEvent, settings: StationSettings) -> PastEvent:
    """Take the S that was measured if it fits the known distance, and else the model's."""
    due_s = load_model(settings.velocity_model).at(float(round(known.depth_km))).delay("S", known.distance_km)
    delays_s = (each.delay_s for each in pick.readings if each.phase == "S")
    delay_s = next((each for each in delays_s if abs(each - due_s) <= 0.5 + _MAX_MISFIT * due_s), due_s)
    spread_km = known.spread_km or _CATALOGUE_ERROR_KM + _CATALOGUE_ERROR_SHARE * known.distance_km
    place = round(known.backazimuth_deg, 2), round(known.distance_km, 2), known.depth_km, round(spread_km, 1)
    return PastEvent(pick.time, round(max(delay_s, 0.1), 2), *place, known.ml, known.type, known.site_id)


def span_of(event: PastEvent) -> tuple[float, float]:
    return event.time - _BEFORE_S, event.time + length_s(event.s_delay_s) + _AFTER_S


def cut(blocks: Iterable[Block], event: PastEvent, pick: Pick) -> Template | None:
    """Return None unless the blocks hold the event from its P to its S without a gap."""
    if not (run := run_around(blocks, event.time)):
        return None
    block = joined(run)
    sensor = block.sensor
    began = block.first / sensor.rate_hz + block.offset_s
    first, stop = (max(round((time - began) * sensor.rate_hz), 0) for time in span_of(event))
    motion, start = block.motion[:, first:stop].copy(), began + first / sensor.rate_hz
    if start + motion.shape[1] / sensor.rate_hz < event.time + event.s_delay_s:
        return None
    clipped = any(first <= index - block.first < stop for index in block.clipped)
    about = pick.snr or 0.0, sensor.setup.gain, clipped, pick.id
    return Template(sensor.id, event, round(start, 6), sensor.rate_hz, motion, *about)


def relabelled(template: Template, event: PastEvent) -> Template:
    return template if template.event == event else replace(template, event=event)
