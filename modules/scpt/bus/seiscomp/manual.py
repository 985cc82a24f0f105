"""Brings an analyst's review on the desk into SeisComP, without displacing the network's origin.

scevent prefers a `reviewed` origin to every automatic one. So while the policy yields, a manual origin is
only `reported` until its event is known to hold no origin of the network's. Then it becomes `reviewed` and
preferred, and gives the event its type.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from scpt.bus.scmp.frames import OutgoingMessage
from scpt.bus.seiscomp import commands, notifiers
from scpt.bus.seiscomp.bulletin import DESK, Bulletin, ListedEvent, is_ours, is_scpt
from scpt.bus.seiscomp.commands import Command, Request
from scpt.bus.seiscomp.event_sync import OPEN_S, SETTLE_S, Schedule
from scpt.bus.seiscomp.notifiers import ROOT, Change
from scpt.bus.seiscomp.own_events import OwnEvent
from scpt.bus.seiscomp.policy import Policy
from scpt.formats import comments
from scpt.formats.seiscomp import records
from scpt.formats.seiscomp.markup import Fields, Record, moment
from scpt.formats.seiscomp.records import Solution
from scpt.model.events import Event, Origin, by_id


@dataclass(slots=True)
class _Case:
    """A manual origin that is being followed up."""

    own: OwnEvent
    record: Record
    creation: Fields
    sent_at: float
    status: str


class ManualOrigins:
    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._cases: dict[str, _Case] = {}
        self._schedule = Schedule()

    def publish(
        self, event: Event, earlier: Iterable[Origin], bulletin: Bulletin, made: float, now: float
    ) -> list[OutgoingMessage]:
        """Return the notifiers of a review `made` at some time. They reject its `earlier` origins."""
        policy = self._policy
        author = f"{DESK}@{event.reviewed_by}".removesuffix("@")[: comments.AUTHOR_LENGTH]
        creation = {"agencyID": policy.agency or None, "author": author, "creationTime": moment(made)}
        picks = by_id(pick for pick in event.picks if pick.manual)
        amplitudes = by_id(each for each in event.amplitudes if each.pick_id in picks)
        measured = (policy.amplitude(records.of_amplitude(each)) for each in amplitudes.values())
        location: list[Change] = []
        magnitude: list[Change] = []
        for origin in (each for each in event.origins if each.manual and comments.is_placed(each)):
            if _is_committed(origin.id, bulletin):
                continue
            record = records.of_solution(Solution(origin), amplitudes)
            home = _home(event, origin, bulletin)
            own = OwnEvent.of(replace(event, origins=(origin,), alerts=()), needs_alert=False)
            case = self._cases[origin.id] = _Case(own, record, creation, now, self._status(home, bulletin))
            if event.typed_by is not None:
                record = record._replace(children=record.children + records.comment_records(_type(event)))
            for change in notifiers.changes(self._ranked(record, case.status), []):
                is_magnitude = "Magnitude" in change.record.kind or change.parent_id not in (ROOT, origin.id)
                (magnitude if is_magnitude else location).append(change)
            # An id that is added twice stays as it was, though its status or its type may have changed since.
            location += [
                each._replace(operation="update") for each in location if each.record.kind != "Arrival"
            ]
            if home:  # as scevent might choose another event nearby
                location.append(
                    Change("add", home.id, Record("OriginReference", origin.id, {".": origin.id}))
                )
        for origin in filter(comments.is_placed, earlier):
            self._cases.pop(origin.id, None)
            if not _is_committed(origin.id, bulletin):
                location.append(Change("update", ROOT, records.of_solution(Solution(origin, None, True), {})))
        parts = (
            (policy.group_for_picks, _added(map(records.of_pick, picks.values()))),
            ("AMPLITUDE", _added(measured)),
            (policy.origin_group, location),
            ("MAGNITUDE", magnitude),
        )
        batches = ((group, [change.xml(creation) for change in changes]) for group, changes in parts)
        return _noted([each for group, xml in batches for each in notifiers.batched(group, [xml])], bulletin)

    def due(self, bulletin: Bulletin, now: float) -> list[OutgoingMessage]:
        """Return what brings each recent origin and its event to the wanted state."""
        self._cases = {name: case for name, case in self._cases.items() if now - case.sent_at < OPEN_S}
        updates = []
        wanted: list[tuple[Request, float]] = []
        for name, case in self._cases.items():
            if _is_committed(name, bulletin):
                continue
            event = bulletin.event_of(name)
            if (status := self._status(event, bulletin)) != case.status:
                case.status = status
                creation = case.creation | {"modificationTime": moment(now)}
                updates.append([Change("update", ROOT, self._ranked(case.record, status)).xml(creation)])
            wanted += self._requests(name, case, event, bulletin)
        requests = self._schedule.due(wanted, now)
        batches = ([command.change(DESK, now).xml() for command in request] for request in requests)
        messages = notifiers.batched(self._policy.origin_group, updates) + notifiers.batched("EVENT", batches)
        return _noted(messages, bulletin)

    def _status(self, event: ListedEvent | None, bulletin: Bulletin) -> str:
        is_ours_alone = event and is_ours(event.preferred_id) and not _others(event, bulletin)
        return "reviewed" if is_ours_alone or not self._policy.yields else "reported"

    def _ranked(self, record: Record, status: str) -> Record:
        """Count one phase a station, as the automatic origins do, for an scevent that compares phases."""
        quality = record.fields["quality"]
        if self._policy.yields:
            quality = quality | {"usedPhaseCount": quality["usedStationCount"]}
        return record._replace(fields=record.fields | {"evaluationStatus": status, "quality": quality})

    def _requests(
        self, name: str, case: _Case, event: ListedEvent | None, bulletin: Bulletin
    ) -> Iterator[tuple[Request, float]]:
        """Yield each request, with the seconds for which scevent first gets to act by itself."""
        if event is None:
            yield (Command(name, "EvNewEvent"),), SETTLE_S
        elif case.status == "reviewed":
            if case.own.type is not None:
                yield from ((request, 0.0) for request in commands.set_type(event, case.own.type))
            if self._policy.yields and not _is_an_operators(event, bulletin):
                yield from ((request, SETTLE_S) for request in commands.prefer_ours(event, case.own))
        elif event.preferred_id == name and not event.arranged and (others := _others(event, bulletin)):
            yield commands.hand_over(event, others[-1]), 0.0


def _type(event: Event) -> dict[str, str]:
    return {"type": event.type} if event.type else {}


def _added(objects: Iterable[Record]) -> list[Change]:
    return [change for record in objects for change in notifiers.changes(record, [])]


def _home(event: Event, origin: Origin, bulletin: Bulletin) -> ListedEvent | None:
    """Return the event that holds an origin already, or else one of the automatic origins of its signals."""
    signals = tuple(f"{pick.id}." for pick in event.picks if pick.is_first_arrival)
    holders = (
        each for each in bulletin.events.values() if any(n.startswith(signals) for n in each.origin_ids)
    )
    return bulletin.event_of(origin.id) or next(holders, None)


def _others(event: ListedEvent, bulletin: Bulletin) -> list[str]:
    """Return the ids of the network's origins in an event that scevent may prefer."""
    known = bulletin.origins
    return [
        name for name in event.origin_ids if not is_ours(name) and (name not in known or known[name].eligible)
    ]


def _is_committed(origin_id: str, bulletin: Bulletin) -> bool:
    """Tell whether an operator has made one of our origins their own in scolv."""
    return origin_id in bulletin.origins and not is_scpt(bulletin.origins[origin_id].author)


def _is_an_operators(event: ListedEvent, bulletin: Bulletin) -> bool:
    return event.arranged or any(origin.confirmed for origin in bulletin.network_origins(event))


def _noted(messages: list[OutgoingMessage], bulletin: Bulletin) -> list[OutgoingMessage]:
    """Apply our own messages to the bulletin, as the bus does not echo them."""
    for message in messages:
        bulletin.take(notifiers.read(message.content_type, message.body))
    return messages
