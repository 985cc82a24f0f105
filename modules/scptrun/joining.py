"""Shares out the joining of stations. Signals on either side of a lull cannot have one source."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Generic, TypeVar

from scpt.config.settings import Configuration
from scpt.model.events import Event
from scptloc.association.timeline import OPEN_S
from scptrun.batch_locator import BatchLocator
from scptrun.workers import Workers

LULL_S = OPEN_S + 20.0
"""A lull is so long a time with no P at any station. The margin is for a P that a match has moved."""

_BATCH_RESULTS = 300  # signals and alerts: a tenth of a second's work, and little memory
_SITES_PER_RESULT = 10  # each batch looks up its stations' sites anew, which must stay a small part of it

_Presented = TypeVar("_Presented")


@dataclass(frozen=True, slots=True)
class _Batch:
    """The signals between two lulls, with the settings of their stations."""

    signals: list[Event]
    configuration: Configuration


class Joiner(Generic[_Presented]):
    """Makes the final events, and passes each list of them through `present` where it was made."""

    def __init__(
        self,
        configuration: Configuration,
        present: Callable[[list[Event]], _Presented],
        pool: Workers | None = None,
    ) -> None:
        self._configuration, self._present, self._pool = configuration, present, pool
        self._open = BatchLocator(configuration)
        """It has had the signals since the last lull."""
        self._latest = -math.inf
        sites = sum(len(settings.sites) for settings in configuration.stations.values())
        self._batch_results = max(_BATCH_RESULTS, sites // _SITES_PER_RESULT)

    def take(self, signals: Iterable[Event], until: float = math.inf) -> Iterator[_Presented]:
        """Take all signals before a time, and yield in order the events that no later one can change."""
        ordered = sorted(signals, key=lambda signal: (signal.time, signal.id))
        times = [self._latest, *(signal.time for signal in ordered), until]
        self._latest = times[-2]
        lulls = [at for at, (one, other) in enumerate(pairwise(times)) if other - one > LULL_S]
        if lulls:
            yield self._present(self._open.take(ordered[: lulls[0]]))
            self._open = BatchLocator(self._configuration)
            mapper = self._pool.map if self._pool else map
            yield from mapper(partial(_join, self._present), self._batches(ordered, lulls))
            del ordered[: lulls[-1]]
        yield self._present(self._open.take(ordered, until))

    def _batches(self, ordered: list[Event], lulls: list[int]) -> Iterator[_Batch]:
        first, results = lulls[0], 0
        for start, stop in pairwise(lulls):
            results += sum(1 + len(signal.alerts) for signal in ordered[start:stop])
            if results >= self._batch_results or stop == lulls[-1]:
                signals = ordered[first:stop]
                codes = {signal.picks[0].sensor[:2] for signal in signals}
                own = {station: self._configuration.station(*station) for station in codes}
                yield _Batch(signals, Configuration(own))
                first, results = stop, 0


def _join(present: Callable[[list[Event]], _Presented], batch: _Batch) -> _Presented:
    return present(BatchLocator(batch.configuration).take(batch.signals))
