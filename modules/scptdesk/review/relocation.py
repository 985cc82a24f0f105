"""Makes a manual origin of an analyst's picks, with the code that makes the automatic one."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

from scpt.analysis.amplitudes import measure_amplitudes, p_over_s
from scpt.analysis.picks import first_arrival
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.signal import signal_at
from scpt.analysis.source.estimate import LONGEST_DELAY_S
from scpt.config.settings import Configuration, StationSettings
from scpt.model.errors import ScptError
from scpt.model.events import Amplitude, Bearing, Event, Pick, SHypothesis, SourceClassification, Stage
from scpt.model.ids import EXERCISE_PREFIX, derived_id, exercise_of, pick_id
from scpt.model.sensors import SensorId
from scpt.model.timing import LOOK_AHEAD_S
from scptdesk.incidents.findings import FORMAT, Findings
from scptdesk.language.translation import _
from scptdesk.review.records import Records, buffer_of
from scptloc.association.associator import Associator
from scptloc.event_builder import build_event
from scptloc.joint.location import joint_origin, locate_jointly
from scptloc.observation import Observation, locatable
from scptloc.signals.merging import MergedSignal
from scptloc.signals.station import look_up_station
from scptrun.event_waveform import EventWaveform
from scptrun.waveform_cutter import BEFORE_S, end_after, signals_of

LaterPhase = Literal["S", "Lg"]
LATER_PHASES: tuple[LaterPhase, ...] = ("S", "Lg")
METHOD = "manual"
"""This names the method of a manual pick, and the estimator of a direction that the analyst has set."""
HAND_SIGMA_DEG = 10.0
"""The error that is assumed for a direction that was read from the particle motion."""

_SAME_TIME_S = 0.002
_MIN_DELAY_S = 0.1
_MARGIN_S = 1.0  # nothing can be measured without this much data on either side of P
_LG_OVER_S = 1.4  # the strongest waves have passed by this multiple of S−P


class PickError(ScptError):
    """The picks cannot be used. The message is in the analyst's language."""


class Reading(NamedTuple):
    """What the analyst has read at one sensor."""

    sensor: SensorId
    p_time: float
    later: Mapping[LaterPhase, float]
    backazimuth_deg: float | None = None
    """None leaves it to scpt to measure the direction."""


class Relocation(NamedTuple):
    findings: Findings
    waveforms: list[EventWaveform]
    """Each manual P has its own, from which the station can learn."""


def readings_of(event: Event) -> list[Reading]:
    """Return the picks that a review starts from: those of the last review, or else the automatic ones."""
    firsts = signals_of(event)
    readings: dict[SensorId, Reading] = {}
    for p in [pick for pick in firsts if pick.manual] or firsts:
        own = sorted((pick for pick in event.picks if pick.parent_id == p.id), key=lambda pick: pick.stage)
        later = {phase: pick.time for pick in own for phase in LATER_PHASES if pick.phase[0] == phase[0]}
        by_hand = p.bearing.backazimuth_deg if p.bearing and p.estimator == METHOD else None
        readings.setdefault(p.sensor, Reading(p.sensor, p.time, later, by_hand))
    return list(readings.values())


def relocate(
    event: Event | None,
    readings: Sequence[Reading],
    depth_km: float | None,
    records: Records,
    name: str,
    now: float,
) -> Relocation:
    """Locate an event, as it shows now, from the picks of the analyst `name`. A missed event is None."""
    if not readings:
        raise PickError(_("Pick P at one sensor at least."))
    exercise = exercise_of(event.id) if event else None
    prefix = "" if exercise is None else f"{EXERCISE_PREFIX}{exercise}."
    members, waveforms = [], []
    for reading in sorted(readings, key=lambda each: each.p_time):
        _check(reading)
        p_id = prefix + derived_id(pick_id(reading.sensor, reading.p_time), f"review{round(1000 * now)}")
        member, waveform = _observe(event, reading, p_id, name, depth_km, records)
        members.append(member)
        waveforms += [waveform] if waveform else []
    placed = locatable(tuple(members))
    fit = locate_jointly(placed, Associator().grid_of(placed)) if len(placed) > 1 else None
    whole = build_event(tuple(members), fit and joint_origin(placed, fit, ()))
    origin = replace(whole.origins[0], manual=True, type=None, type_evidence=None) if whole.origins else None
    findings = Findings(FORMAT, None, None, name, whole.picks, whole.amplitudes, origin, whole.note, depth_km)
    return Relocation(findings, waveforms)


def missed_event(findings: Findings) -> Event:
    """Return what stands for the automatic event where there was none: the first P, under a lasting id."""
    first = findings.picks[0]
    p = replace(first, id=derived_id(pick_id(first.sensor, first.time), METHOD))
    return Event(derived_id(p.id, "event"), "scptview", (p,))


def _check(reading: Reading) -> None:
    for phase, longest_s in zip(LATER_PHASES, (LONGEST_DELAY_S, LOOK_AHEAD_S - 30), strict=True):
        if phase in reading.later and not _MIN_DELAY_S <= reading.later[phase] - reading.p_time <= longest_s:
            fields = {"sensor": reading.sensor, "phase": phase, "seconds": longest_s}
            raise PickError(_("At %(sensor)s, %(phase)s must follow P, by at most %(seconds)d s.", **fields))
    if len(reading.later) > 1 and reading.later["Lg"] < reading.later["S"]:
        raise PickError(_("At %(sensor)s, Lg cannot come before S.", sensor=reading.sensor))


def _observe(
    event: Event | None, reading: Reading, p_id: str, name: str, depth_km: float | None, records: Records
) -> tuple[Observation, EventWaveform | None]:
    sensor, at = reading.sensor, reading.p_time
    coordinates = records.coordinates(event, sensor, at)
    start, end = at - BEFORE_S, end_after(at, (time - at for time in reading.later.values()))
    waveform = records.holding(event, sensor, at, start, end)
    settings = records.settings(sensor, waveform)
    automatic = _automatic_signal(event, sensor)
    if waveform and waveform.start + _MARGIN_S <= at <= waveform.end - _MARGIN_S:
        waveform = waveform.cut(p_id, at, start, end)
        block = waveform.block(sensor, coordinates)
        measured, horizontal = _measure(buffer_of(block, settings), reading), block.sensor.horizontal_channel
    elif automatic:
        measured, horizontal, waveform = automatic, None, None
    else:
        raise PickError(_("There is no data around the P at %(sensor)s.", sensor=sensor))
    signal = _manual_signal(reading, _with_automatic(measured, automatic), p_id, name, horizontal)
    if depth_km is not None:
        signal, settings = _at_depth(signal, settings, depth_km)
    station = look_up_station(Configuration({sensor[:2]: settings}), sensor, coordinates)
    return Observation(signal, station), waveform


def _automatic_signal(event: Event | None, sensor: SensorId) -> MergedSignal | None:
    if event is None:
        return None
    p = next((pick for pick in signals_of(event) if pick.sensor == sensor and not pick.manual), None)
    own = [each for each in event.amplitudes if p and each.pick_id == p.id and each.type == "ML"]
    return MergedSignal(p, (), tuple(own[:1])) if p else None


def _measure(buffer: RingBuffer, reading: Reading) -> MergedSignal:
    """Measure the direction at the analyst's P, and the amplitudes between the analyst's picks."""
    index = buffer.index(reading.p_time)
    p = first_arrival(buffer, index, "", Stage.FINAL, METHOD)
    if update := signal_at(buffer, index).last_update():
        p = update.applied_to(p, alone=True)
    shear = buffer.index(min(reading.later.values())) if reading.later else None
    is_cut_short = shear is not None and buffer.stop - index < _LG_OVER_S * (shear - index)
    amplitudes = measure_amplitudes(buffer, p, index, shear, buffer.stop)
    sizes = tuple(replace(each, provisional=is_cut_short) for each in amplitudes if each.type == "ML")
    return MergedSignal(replace(p, p_over_s=p_over_s(buffer, index, shear, buffer.stop)), (), sizes)


def _with_automatic(measured: MergedSignal, automatic: MergedSignal | None) -> MergedSignal:
    """Keep the measured direction of a P that has not moved, and the amplitude if no response is known."""
    if automatic is None:
        return measured
    p, before = measured.p, automatic.p
    if abs(p.time - before.time) <= _SAME_TIME_S and before.bearing and not before.match:
        p = replace(p, bearing=before.bearing, estimator=before.estimator, shares=before.shares)
    return MergedSignal(p, (), measured.amplitudes or automatic.amplitudes)


def _manual_signal(
    reading: Reading, measured: MergedSignal, p_id: str, name: str, horizontal: str | None
) -> MergedSignal:
    """Take the analyst's word that the source is regional. The earlier of S and Lg gives the distance."""
    sensor, at, p = reading.sensor, reading.p_time, measured.p
    delays = [
        (phase, round(reading.later[phase] - at, 3)) for phase in LATER_PHASES if phase in reading.later
    ]
    if reading.backazimuth_deg is not None:
        p = replace(p, bearing=Bearing(reading.backazimuth_deg % 360, HAND_SIGMA_DEG), estimator=METHOD)
    shared: dict[str, Any] = {
        "stage": Stage.FINAL,
        "author": name,
        "method": METHOD,
        "station": p.station,
        "manual": True,
    }
    p = Pick(
        *(p_id, sensor, p.channel, at, "P"),
        time_sigma_s=p.time_sigma_s,
        bearing=p.bearing,
        polarity=p.polarity,
        snr=p.snr,
        readings=tuple(SHypothesis(phase, delay_s, 1.0) for phase, delay_s in delays[:1]),
        p_over_s=p.p_over_s,
        shares=SourceClassification(LONGEST_DELAY_S, 1.0, 0.0, 0.0, p.shares.depths if p.shares else ()),
        estimator=p.estimator,
        **shared,
    )
    channel = horizontal or p.channel
    later = (
        Pick(derived_id(p_id, phase), sensor, channel, at + delay_s, phase, parent_id=p_id, **shared)
        for phase, delay_s in delays
    )
    return MergedSignal(p, tuple(later), tuple(_renamed(each, p) for each in measured.amplitudes))


def _renamed(amplitude: Amplitude, p: Pick) -> Amplitude:
    return replace(amplitude, id=derived_id(p.id, "amplitude", "ML"), pick_id=p.id, author=p.author)


def _at_depth(
    signal: MergedSignal, settings: StationSettings, depth_km: float
) -> tuple[MergedSignal, StationSettings]:
    """Put the analyst's depth in place of the station's usual one, its deep zones and the waves' shape."""
    p = replace(signal.p, shares=SourceClassification(LONGEST_DELAY_S, 1.0, 0.0))
    return replace(signal, p=p), replace(settings, loc=replace(settings.loc, depth_km=depth_km), zones=())
