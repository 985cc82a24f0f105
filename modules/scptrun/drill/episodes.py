"""Gathers the chain's messages into episodes, and so leaves out the quiet time between them.

An episode has all the messages about some signals. It is moved in time as a whole, which keeps the delays
between its phases and its stations true at any speed.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from scpt.model.events import Event
from scpt.model.timing import LOOK_AHEAD_S
from scptrun.drill.records import Step

_SAME_EPISODE_S = 60.0
"""A signal this soon after another may be of the same source, even if scptloc does not join them."""
_MAX_EPISODE_S = 600.0
"""Later signals begin another episode, so that a swarm does not make one without end."""


@dataclass(eq=False, slots=True)
class _Episode:
    first_p: float
    last_p: float
    steps: list[Step] = field(default_factory=list)


def episodes(steps: Iterable[Step]) -> Iterator[list[Step]]:
    """Yield the steps of each episode, once the records have gone so far that nothing can change it."""
    pending = _Pending()
    for step in steps:
        for event in step.events:
            if episode := pending.episode_of(event):
                _last_step(episode, step).events.append(event)
        for waveform in step.waveforms:
            if episode := pending.by_signal.get(waveform.pick_id):
                _last_step(episode, step).waveforms.append(waveform)
        while pending.episodes and pending.episodes[0].steps[-1].time < step.time - LOOK_AHEAD_S:
            yield pending.release()
    while pending.episodes:
        yield pending.release()


def _last_step(episode: _Episode, step: Step) -> Step:
    if not episode.steps or episode.steps[-1].time != step.time:
        episode.steps.append(step._replace(events=[], waveforms=[]))
    return episode.steps[-1]


class _Pending:
    def __init__(self) -> None:
        self.episodes: list[_Episode] = []
        self.by_signal: dict[str, _Episode] = {}
        self._played: set[str] = set()

    def episode_of(self, event: Event) -> _Episode | None:
        """Find or begin an event's episode. It has none if it revises one that was played long ago."""
        signals = {*(pick.parent_id or pick.id for pick in event.picks), *event.absorbed}
        if not signals or signals & self._played:
            return None
        known = {self.by_signal[name] for name in signals if name in self.by_signal}
        episode, *others = [each for each in self.episodes if each in known] or [self._for_new(event.time)]
        for other in others:
            self.episodes.remove(other)
            episode.steps = sorted(episode.steps + other.steps, key=lambda step: step.time)
            signals.update(self._signals_of(other))
        episode.last_p = max(episode.last_p, event.time)
        self.by_signal |= dict.fromkeys(signals, episode)
        return episode

    def release(self) -> list[Step]:
        episode = self.episodes.pop(0)
        for name in self._signals_of(episode):
            del self.by_signal[name]
            self._played.add(name)
        return episode.steps

    def _for_new(self, p_time: float) -> _Episode:
        last = self.episodes[-1] if self.episodes else None
        if not last or p_time > min(last.last_p + _SAME_EPISODE_S, last.first_p + _MAX_EPISODE_S):
            self.episodes.append(_Episode(p_time, p_time))
        return self.episodes[-1]

    def _signals_of(self, episode: _Episode) -> list[str]:
        return [name for name, own in self.by_signal.items() if own is episode]
