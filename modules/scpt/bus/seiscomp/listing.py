"""Keeps scevent's list in step with our sources: one event for each, in which the network has the last word.

It compares what the bus has told of scevent's events with what they should be, and asks for the difference.
So a restart, a lost request or another order of things is mended by the next comparison.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from scpt.bus.seiscomp import commands
from scpt.bus.seiscomp.bulletin import Bulletin, ListedEvent, is_ours
from scpt.bus.seiscomp.commands import Command, Request
from scpt.bus.seiscomp.policy import Policy
from scpt.bus.seiscomp.recent import Recent
from scpt.bus.seiscomp.sources import Source
from scpt.formats.seiscomp.records import solutions
from scpt.model.collector import LOCATOR
from scpt.model.events import Event, Origin

ASK_AGAIN_S = (60.0, 240.0, 900.0, 3600.0)
"""After the first request; an scevent that is not running never sees it."""
MAX_REPEATS = 100
"""Of one request, so that two modules that undo each other's come to an end."""
SETTLE_S = 5.0
"""What scevent and the other modules are given to do a thing by themselves."""
OPEN_S = ASK_AGAIN_S[-1] + 60.0
"""How long a source or an event is looked after once it has last changed."""
_JOINED_S = 120.0  # between the alerts of one source at its stations
PHASES_OF_AN_EVENT = 10
"""With fewer, a default scevent would not have made an event of an automatic origin."""


@dataclass(eq=False, slots=True)
class _Case:
    source: Source
    changed: float
    asks_at_once: bool
    """No other module is about to ask for its event, and scevent is unlikely to join it to one."""
    is_ceded: bool = False
    """scptloc has spoken since the monitor did, and so looks after this source."""


class Listing:
    """scptloc does this work. The monitor asks for an event, and does the rest if scptloc is silent."""

    def __init__(self, module: str, policy: Policy, bulletin: Bulletin) -> None:
        self._is_locator, self._policy, self._bulletin = module == LOCATOR, policy, bulletin
        self._cases: dict[str, _Case] = {}
        """By the id of each of their signals."""
        self._origins_of_signal: Recent[set[str]] = Recent()
        self._signal_of_origin: Recent[str] = Recent()
        self._home_of_signal: Recent[str] = Recent()
        self._open_events: dict[str, float] = {}
        self._schedule: dict[Request, list[float]] = {}
        """The times at which to send each request that is still wanted."""
        self._sent: Recent[int] = Recent()
        self._next_look = math.inf

    def note(self, event: Event) -> None:
        """Take note of the origins that any module has sent."""
        for origin, *_ in solutions(event):
            for signal in (arrival.pick_id for arrival in origin.arrivals[:1]):
                self._signal_of_origin[origin.id] = signal
                self._origins_of_signal[signal] = self._origins_of_signal.get(signal, set()) | {origin.id}

    def want(self, event: Event, now: float) -> None:
        """Take this module's latest word on a source. It replaces all earlier ones on its signals."""
        is_listed = self._policy.wants(event) and bool(solutions(event))
        source = Source.of(event, self._policy.events != "all") if is_listed else None
        signals = source.signal_ids if source else {pick.id for pick in event.picks}
        for old in {self._cases[signal] for signal in signals if signal in self._cases}:
            self._drop(old)
        if source:
            is_first = not any(name in self._signal_of_origin for name in source.origin_ids)
            is_alone = all(now - other.changed > _JOINED_S for other in self._cases.values())
            case = _Case(source, now, is_alone and (is_first or not self._is_locator))
            self._cases |= dict.fromkeys(source.signal_ids, case)
            self.note(event)
            self._next_look = now

    def home_of(self, origin: Origin) -> str | None:
        """Return the id of the event in which the last look left an origin's source."""
        homes = (self._home_of_signal.get(arrival.pick_id, "") for arrival in origin.arrivals)
        return next(
            (name for name in homes if (home := self._bulletin.events.get(name)) and home.origin_ids), None
        )

    def cede(self) -> None:
        """Tell the monitor's listing that scptloc is at work."""
        for case in self._cases.values():
            case.is_ceded = True

    def due(self, now: float) -> list[Request]:
        if now < self._next_look and not self._bulletin.changed:
            return []
        self._open_events |= dict.fromkeys(self._bulletin.changed, now)
        self._bulletin.changed.clear()
        self._open_events = {name: at for name, at in self._open_events.items() if now - at < OPEN_S}
        for case in {case for case in self._cases.values() if now - case.changed > OPEN_S}:
            self._drop(case)
        self._schedule = {
            request: self._schedule.get(request, [now + wait_s + again_s for again_s in (0, *ASK_AGAIN_S)])
            for request, wait_s in self._wanted()
        }
        due = [request for request, times in self._schedule.items() if times and times[0] <= now]
        for request in due:
            self._schedule[request] = [time for time in self._schedule[request] if time > now]
            self._sent[repr(request)] = self._sent.get(repr(request), 0) + 1
        self._next_look = min((times[0] for times in self._schedule.values() if times), default=math.inf)
        return [request for request in due if self._sent[repr(request)] <= MAX_REPEATS]

    def _drop(self, case: _Case) -> None:
        for signal in case.source.signal_ids:
            del self._cases[signal]

    def _wanted(self) -> Iterator[tuple[Request, float]]:
        """Yield each request with the seconds for which it must have been wanted before it is sent."""
        wait_s = 0.0 if self._is_locator else SETTLE_S
        listed = self._bulletin.events
        events = {name: listed[name] for name in self._open_events if name in listed}
        networks = [event for event in events.values() if self._is_the_networks(event)]
        residents: dict[str, list[Source]] = {}
        for case in dict.fromkeys(self._cases.values()):
            holders = self._holders(case)
            if not holders and case.source.stands:
                request = (Command(case.source.origin_ids[0], "EvNewEvent"),)
                yield request, 0.0 if case.asks_at_once else SETTLE_S
            if not holders or case.is_ceded:
                continue
            home = self._home(case, holders, networks)
            yield from ((request, SETTLE_S) for request in self._moves(case, home, holders))
            self._home_of_signal.update(dict.fromkeys(case.source.signal_ids, home.id if home else ""))
            if home and home in holders:
                events[home.id] = home
                residents.setdefault(home.id, []).append(case.source)
        for event in events.values():
            yield from ((request, wait_s) for request in self._upkeep(event, residents.get(event.id, [])))

    def _origin_ids(self, case: _Case) -> list[str]:
        """Return a source's present origins, and then those that it has had."""
        source = case.source
        earlier = (name for signal in source.signal_ids for name in self._origins_of_signal.get(signal, ()))
        return list(dict.fromkeys((*source.origin_ids, *sorted(earlier))))

    def _holders(self, case: _Case) -> list[ListedEvent]:
        return list(dict.fromkeys(filter(None, map(self._bulletin.event_of, self._origin_ids(case)))))

    def _case_of(self, origin_id: str) -> _Case | None:
        return self._cases.get(self._signal_of_origin.get(origin_id, ""))

    def _home(
        self, case: _Case, holders: list[ListedEvent], networks: list[ListedEvent]
    ) -> ListedEvent | None:
        """Return the event in which a source belongs, or None if those that hold it are other sources'."""
        if not self._policy.yields:
            return holders[0]
        own = [event for event in holders if not self._is_anothers(event, case)]
        if kept := [event for event in own if self._bulletin.is_in_an_operators_hands(event)]:
            return kept[0]
        fitting = (event for event in (*own, *networks) if self._fits(case, event))
        return next(fitting, min(own, key=lambda event: event.id, default=None))

    def _fits(self, case: _Case, event: ListedEvent) -> bool | None:
        """Tell whether the network's origin in an event is this source; None if that is not known."""
        origins = [
            each for each in self._bulletin.heard_origins(event) if each.eligible and not is_ours(each.id)
        ]
        preferred = next((each for each in origins if each.id == event.preferred_id), None)
        return case.source.fits(preferred or origins[-1]) if origins else None

    def _is_the_networks(self, event: ListedEvent) -> bool:
        """Tell whether scevent would have made an event without us."""
        if event.origin_ids and not is_ours(event.origin_ids[0]):
            return True
        heard = self._bulletin.heard_origins(event)
        return any(
            each.phases >= PHASES_OF_AN_EVENT and not (each.manual or is_ours(each.id)) for each in heard
        )

    def _is_anothers(self, event: ListedEvent, case: _Case) -> bool:
        """scevent joins whatever lies within a minute and 5°. An event is that of its first source."""
        if event.arranged:
            return False
        if self._is_the_networks(event):
            return self._fits(case, event) is False
        first = next(filter(None, map(self._case_of, event.origin_ids)), case)
        if first is case or self._fits(case, event):
            return False
        return self._is_locator or case.source.is_another_signal_than(first.source)

    def _moves(self, case: _Case, home: ListedEvent | None, holders: list[ListedEvent]) -> Iterator[Request]:
        """Bring all origins of a source into its event."""
        origin_ids = self._origin_ids(case)
        if home is None:
            if case.source.stands:
                first = next(name for name in origin_ids if name in holders[0].origin_ids)
                yield (Command(holders[0].id, "EvSplitOrg", first),)
            return
        for name in case.source.origin_ids:
            if self._bulletin.event_of(name) is None:
                yield (Command(home.id, "EvGrabOrg", name),)
        for other in holders if self._policy.yields and not home.arranged else ():
            if other.id == home.id or other.arranged:
                continue
            if not set(other.origin_ids) <= set(origin_ids):
                yield tuple(
                    Command(home.id, "EvGrabOrg", name) for name in origin_ids if name in other.origin_ids
                )
            elif is_ours(other.preferred_id) and not self._bulletin.is_in_an_operators_hands(other):
                yield (Command(home.id, "EvMerge", other.id),)

    def _upkeep(self, event: ListedEvent, residents: list[Source]) -> Iterator[Request]:
        """Show our source in an event while ours is its only origin, and step back once it has another."""
        bulletin, yields = self._bulletin, self._policy.yields
        source = max(residents, key=lambda each: each.grade, default=None)
        if source or not event.own_origin_ids:
            yield from commands.commenting(event, source.label if source else "")
        heard = {each.id: each for each in bulletin.heard_origins(event)}
        rivals = [name for name in event.origin_ids if not is_ours(name)]
        rivals = [name for name in rivals if name not in heard or heard[name].eligible]
        is_automatic = not bulletin.is_in_an_operators_hands(event)
        if not event.preferred_id:
            return  # it was chosen while we were away, and may be anybody's
        if not is_ours(event.preferred_id):
            # An analyst who relocates our event has seen its type and name, and has chosen to keep them.
            if not (event.preferred_id in heard and heard[event.preferred_id].manual):
                yield from commands.typing(event, "")
                yield from commands.naming(event, "")
        elif rivals and yields:
            # After the release scevent's own rules choose, so an origin that an operator confirmed may stay.
            if not event.arranged:
                yield commands.handing_over(event, rivals[-1])
        elif source:
            if source.type is not None and is_automatic:
                yield from commands.typing(event, source.type)
            if yields:
                yield from commands.naming(event, source.label)
            if yields and is_automatic and source.origin_ids[0] in event.origin_ids:
                yield from commands.preferring(event, source)
