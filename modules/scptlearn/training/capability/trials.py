"""Runs the picker and the monitor on events as they were recorded, and scaled down in other noise."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from scpt.analysis.amplitudes import measure_amplitudes
from scpt.analysis.capability.magnitudes import pn_share
from scpt.analysis.capability.noise import MAX_EXTRA_SCORE, USUAL_SCORE, level_of, noise_nm_s
from scpt.analysis.filter_bank import BAND_COUNT, FRAME_HZ
from scpt.analysis.fitted import Fitted
from scpt.analysis.picks import first_arrival
from scpt.analysis.tracker import Tracker
from scpt.config.settings import PickSettings, StationSettings
from scpt.earth.magnitude_scales import SCALES
from scpt.earth.travel_times import load_model
from scpt.model.events import Stage
from scpt.model.sites import Site
from scpt.model.times import parse_iso
from scpt.numerics.arrays import Floats
from scptlearn.training.capability.burial import with_noise
from scptlearn.training.data.records import LabelledRecord
from scptlearn.training.data.waveform import Waveform
from scptmon.monitor import Monitor

_STEP = 0.2
_MARGINS = np.arange(-1.0, 1.4, _STEP)  # of the buried event's magnitude over the threshold, before the fit
_OWN_NOISE = 0.15  # an event is scaled up no further once its own noise adds this much to the threshold
_STRICT_SHARE, _STRICT_SCORES = (
    0.25,
    (2.0, MAX_EXTRA_SCORE),
)  # some records are run again with a stricter picker
_GUARD_S = 1.0  # between the noise and P
_MATCH_S, _MATCH_S_PER_KM = 3.0, 0.01


class Trial(NamedTuple):
    """One event in one noise. Both magnitudes include the scaling."""

    set_name: str
    record: str
    distance_km: float
    hypocentral_km: float
    log_amplitude: float
    """log10 of its Wood–Anderson amplitude in nm, as this station measures it."""
    catalogue_excess: float
    """The catalogue's magnitude, of any type, less this station's ML; NaN if the catalogue has none."""
    noise_nm_s: Floats
    """The noise before P. It is infinite in a band that the rate is too low for."""
    extra_score: float = 0.0
    picked: bool = False
    alerted: bool = False
    """Its site got an alert of a grade above `p-only`."""


def untouched_trials(records: Sequence[LabelledRecord]) -> list[Trial]:
    trials = (_run(record, known, record.waveform) for record, known in _events(records))
    return [trial for trial in trials if trial]


def buried_trials(records: Sequence[LabelledRecord], seed: int = 0) -> list[Trial]:
    """Bury each event in one piece of the quiet records, at magnitudes on both sides of the threshold."""
    quiet = [each.waveform for each in records if each.kind == "quiet" and each.waveform.response]
    rng = np.random.default_rng(seed)
    return [trial for record, known in _events(records) for trial in _buried(record, known, quiet, rng)]


def margin(trial: Trial, values: Fitted) -> float:
    """Return how far the event's ML lies above the threshold. The scale of ML cancels."""
    level = float(level_of(trial.noise_nm_s, trial.extra_score, values))
    return trial.log_amplitude - level - values.pn_loss * pn_share(trial.hypocentral_km)


def _events(records: Sequence[LabelledRecord]) -> Iterator[tuple[LabelledRecord, Trial]]:
    """Yield each event record that gives an unclipped ML, with the part of a trial that is its own."""
    for record in (each for each in records if each.kind == "events" and each.waveform.response):
        buffer, label = record.waveform.buffer(), record.waveform.labels[0]
        p_index, s_index = (round((each or 0) * buffer.rate_hz) for each in (label.p_s, label.s_s))
        pick = first_arrival(buffer, p_index, "", Stage.FINAL, "energy")
        measured = measure_amplitudes(buffer, pick, p_index, s_index, buffer.stop)
        amplitude_nm = next((each.value for each in measured if each.type == "ML" and not each.clipped), None)
        distance_km = record.number("distance_km")
        hypocentral_km = math.hypot(distance_km, _depth_km(record))
        if amplitude_nm and (ml := SCALES["iaspei"].magnitude(amplitude_nm, hypocentral_km)) is not None:
            where = record.set_name, record.path.name, distance_km, hypocentral_km
            yield (
                record,
                Trial(*where, math.log10(amplitude_nm), record.number("magnitude") - ml, np.empty(0)),
            )


def _buried(
    record: LabelledRecord, known: Trial, quiet: Sequence[Waveform], rng: Generator
) -> Iterator[Trial]:
    if not (pair := with_noise(record.waveform, quiet, rng)):
        return
    event, noise = pair
    if (before := _noise_before_p(record, noise)) is None or not before.all():
        return
    unscaled = margin(known._replace(noise_nm_s=before), Fitted())
    strict = [rng.uniform(*_STRICT_SCORES)] if rng.random() < _STRICT_SHARE else []
    for wanted in (_MARGINS + rng.uniform(0, _STEP)).tolist():
        mixed = replace(event, motion=event.motion * 10 ** (wanted - unscaled) + noise.motion)
        scaled = known._replace(log_amplitude=known.log_amplitude + wanted - unscaled)
        usual = _run(record, scaled, mixed)
        if usual is None or margin(usual, Fitted()) < wanted - _OWN_NOISE:
            return
        yield usual
        yield from filter(None, (_run(record, scaled._replace(extra_score=each), mixed) for each in strict))


def _run(record: LabelledRecord, trial: Trial, waveform: Waveform) -> Trial | None:
    """Complete a trial. A pick counts as the reference scorer counts it."""
    if (noise := _noise_before_p(record, waveform)) is None:
        return None
    p_s, depth_km = _p_s(record), _depth_km(record)
    slack_s = _MATCH_S if record.row["p_time"] else max(_MATCH_S, _MATCH_S_PER_KM * trial.distance_km)
    delay_s = load_model().at(depth_km).delay("S", trial.distance_km)
    site = Site("site", "", None, None, depth_km, backazimuth_deg=record.number("backazimuth_deg"))
    picker = PickSettings(threshold=USUAL_SCORE + trial.extra_score if trial.extra_score else None)
    buffer = waveform.buffer()
    buffer.settings = StationSettings(sites=(replace(site, s_minus_p_s=delay_s),), pick=picker)
    buffer.close()
    onsets = buffer.shared(Tracker).advance().picked
    picked = any(abs(onset.sample / buffer.rate_hz - p_s) <= slack_s for onset in onsets)
    grades = {
        alert.id: alert.grade
        for event in Monitor().on_data(buffer)
        if any(pick.is_first_arrival and abs(pick.time - p_s) <= slack_s for pick in event.picks)
        for alert in event.alerts
    }
    return trial._replace(noise_nm_s=noise, picked=picked, alerted=bool({*grades.values()} - {"p-only"}))


def _noise_before_p(record: LabelledRecord, waveform: Waveform) -> Floats | None:
    stop_s = min(_p_s(record), record.waveform.labels[0].p_s) - _GUARD_S
    before = replace(waveform, motion=waveform.motion[:, : math.ceil(max(stop_s, 1) * waveform.rate_hz)])
    noise = noise_nm_s(before.buffer(), math.floor(stop_s * FRAME_HZ))
    return None if noise is None else np.pad(noise, (0, BAND_COUNT - len(noise)), constant_values=np.inf)


def _p_s(record: LabelledRecord) -> float:
    return parse_iso(record.row["p_time"] or record.row["p_predicted"]) - record.start


def _depth_km(record: LabelledRecord) -> int:
    return round(max(np.nan_to_num(record.number("depth_km")), 0))
