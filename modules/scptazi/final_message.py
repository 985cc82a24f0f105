"""Makes the final message of a P pick: its estimate, its later phases and its amplitudes."""

from collections.abc import Iterable
from typing import NamedTuple

from scpt.analysis.amplitudes import measure_amplitudes, p_over_s
from scpt.analysis.signal import Signal
from scpt.analysis.source.estimate import SourceEstimate
from scpt.analysis.source.phases import LaterPhase
from scpt.analysis.templates.recognition import retimed, sharpened
from scpt.analysis.type_features import type_features
from scpt.analysis.update import Update
from scpt.model.copying import replace
from scpt.model.events import Amplitude, Event, Pick, SHypothesis, Stage
from scpt.model.ids import derived_id

AUTHOR = "scptazi"


class EndedSearch(NamedTuple):
    """A signal whose search for S has ended, with its last update and the pick that scptazi sent first."""

    signal: Signal
    update: Update
    directed: Pick


class _Timing(NamedTuple):
    hypotheses: tuple[SHypothesis, ...]
    phases: list[LaterPhase]
    s_index: int | None


def message(picks: tuple[Pick, ...], amplitudes: tuple[Amplitude, ...]) -> Event:
    return Event(derived_id(picks[0].id, "event"), AUTHOR, picks, amplitudes)


def final_messages(searches: list[EndedSearch]) -> Iterable[Event]:
    """Take each step for all signals before the next. Its code then stays in the processor's cache."""
    picks = list(map(_with_estimate, searches))
    timings = list(map(_time_phases, searches, picks))
    picks = list(map(_with_ratios, searches, picks, timings))
    amplitudes = list(map(_amplitudes, searches, picks, timings))
    return map(message, map(_all_picks, searches, picks, timings), amplitudes)


def _with_estimate(search: EndedSearch) -> Pick:
    signal, update, directed = search
    # Only for the onsets that it finds itself does scptazi know whether an earlier one was picked too.
    is_own = directed.source_id is None and (directed.method == "energy" or signal.detection)
    return sharpened(update.applied_to(directed, alone=not is_own))


def _time_phases(search: EndedSearch, pick: Pick) -> _Timing:
    """Time the later phases. If the first S is visible, its time replaces the best hypothesis's delay."""
    signal, estimate = search.signal, SourceEstimate(pick)
    if not estimate.has_distance or estimate.classification.distant > estimate.classification.regional:
        return _Timing(pick.readings, [], None)
    best, *others = pick.readings
    phases = signal.phases(best.delay_s, search.update)
    delay_s = next((phase.delay_s for phase in phases if phase.name == "S"), best.delay_s)
    s_index = signal.index + round(delay_s * signal.buffer.rate_hz)
    return _Timing((replace(best, delay_s=delay_s), *others), phases, s_index)


def _with_ratios(search: EndedSearch, pick: Pick, timing: _Timing) -> Pick:
    buffer, span = search.signal.buffer, (search.signal.index, timing.s_index, search.update.stop)
    ratios, model = p_over_s(buffer, *span), buffer.calibration.type_model
    features = type_features(buffer, *span, model.terms) if model else None
    return replace(
        pick, stage=Stage.FINAL, readings=timing.hypotheses, p_over_s=ratios, type_features=features
    )


def _amplitudes(search: EndedSearch, pick: Pick, timing: _Timing) -> tuple[Amplitude, ...]:
    """The pick is not yet retimed: `snr` must keep its first time, or scptloc would have two versions."""
    signal = search.signal
    return measure_amplitudes(signal.buffer, pick, signal.index, timing.s_index, search.update.stop)


def _all_picks(search: EndedSearch, pick: Pick, timing: _Timing) -> tuple[Pick, ...]:
    later = [search.update.later_pick(pick, phase, pick.readings[0].probability) for phase in timing.phases]
    pick = retimed(pick)
    return pick, *(each for each in later if each.time > pick.time)
