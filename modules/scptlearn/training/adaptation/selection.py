"""Trains with each part of the events held out in turn, and keeps the networks that gain on those events."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from scpt.analysis.fitted import Fitted
from scpt.config.weights import NETWORKS
from scpt.numerics.arrays import Floats, Ints
from scptlearn.training.adaptation import trials
from scptlearn.training.adaptation.scale import Networks, Scale, weights_of
from scptlearn.training.data.augmentation import AFTER_S
from scptlearn.training.data.records import LabelledRecord

FOLDS = 3
MIN_STANDARD_ERRORS, MIN_GAIN = 1.5, 0.01
"""A network is kept if its share of right answers rises by so many standard errors, and by so much."""
MAX_LOSS = 0.02
"""No share may clearly fall by more than this, on the held-out events or on simulated sources."""
JUDGED_BY = {"onset": trials.PICKED, "direction": trials.DIRECTION, "source": trials.DISTANCE}

_BLAMED_FOR = {
    "onset": {trials.PICKED},
    "direction": {trials.DIRECTION},
    "source": {trials.PICKED, trials.DISTANCE, trials.MISTAKEN},
}
_SIGMA_QUANTILE = 0.8
_MAX_WIDENING = 1.5

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]


class Comparison(NamedTuple):
    """The rows of `trials.measure` with the usual networks and with others, and the event of each row."""

    before: Floats
    after: Floats
    events: Ints

    def gain(self, column: int) -> tuple[float, float]:
        """Return the rise of a share, and its standard error. The records of one event err together."""
        gains = self.after[:, column] - self.before[:, column]
        by_event = np.bincount(self.events, gains - gains.mean())
        count = len(np.unique(self.events))
        return float(gains.mean()), math.sqrt(by_event @ by_event * count / max(count - 1, 1)) / len(gains)

    def gains(self, column: int) -> bool:
        gain, error = self.gain(column)
        return gain >= max(MIN_STANDARD_ERRORS * error, MIN_GAIN)

    @property
    def widening(self) -> float:
        """The factor, from 1, by which a stated sigma must grow to be as true to the errors as it was."""
        sigmas = np.array([self.before[:, trials.IN_SIGMAS], self.after[:, trials.IN_SIGMAS]])
        sigmas = sigmas[:, np.isfinite(sigmas).all(0)]
        before, after = np.quantile(sigmas, _SIGMA_QUANTILE, axis=1).tolist() if sigmas.size else (1, 1)
        return min(max(after / max(before, 1e-3), 1.0), _MAX_WIDENING)

    @property
    def losses(self) -> list[int]:
        """The columns in which the others do worse, by more than MAX_LOSS and more than by chance."""
        signs = dict.fromkeys(JUDGED_BY.values(), -1) | {trials.MISTAKEN: 1}
        gains = {column: self.gain(column) for column in signs}
        return [
            column
            for column, (gain, error) in gains.items()
            if signs[column] * gain > max(MIN_STANDARD_ERRORS * error, MAX_LOSS)
        ]


@dataclass(frozen=True, slots=True)
class Outcome:
    """`alone` compares each trained network among the usual others, and `together` all that are kept."""

    alone: dict[str, Comparison]
    rejected: dict[str, str]
    """Why a network is not kept, by its name."""
    together: Comparison | None = None
    simulated: Comparison | None = None
    networks: Networks | None = None
    values: Fitted | None = None


def in_folds(
    events: Sequence[LabelledRecord], noise: Sequence[LabelledRecord]
) -> tuple[list[list[LabelledRecord]], list[LabelledRecord]]:
    """Split the events by origin time. Return each fold's records, and all records marked for training.

    A record is barred from each fold whose period it touches, as it may hold an event of that fold.
    """
    times = np.unique([record.number("origin_time") for record in events])
    edges = [part[0] for part in np.array_split(times, FOLDS)[1:]]

    def fold(time: float) -> int:
        return int(np.searchsorted(edges, time, "right"))

    def marked(record: LabelledRecord) -> LabelledRecord:
        touched = range(
            fold(record.start - AFTER_S), fold(record.start + record.waveform.duration_s + AFTER_S) + 1
        )
        return replace(record, waveform=replace(record.waveform, folds=sum(1 << each for each in touched)))

    held_out = [[one for one in events if fold(one.number("origin_time")) == k] for k in range(FOLDS)]
    return held_out, [marked(record) for record in (*events, *noise)]


@dataclass(frozen=True, slots=True)
class Selection:
    """`tuned` holds the networks that were trained without each fold, and last those trained on all."""

    usual: Networks
    values: Fitted
    tuned: Sequence[Networks]
    held_out: Sequence[Sequence[LabelledRecord]]
    simulated: Sequence[LabelledRecord]
    scale: Scale
    mapper: Mapper
    seed: int

    def outcome(self) -> Outcome:
        tried = [name for name in NETWORKS if name in self.tuned[FOLDS]]
        before, *each_alone = self._cross_validated([(), *((name,) for name in tried)])
        times = [record.number("origin_time") for fold in self.held_out for record in fold]
        events = np.repeat(np.unique(times, return_inverse=True)[1], 1 + trials.FAINT_COPIES)
        alone = {
            name: Comparison(before, after, events) for name, after in zip(tried, each_alone, strict=True)
        }
        rejected = {name: "no clear gain" for name, own in alone.items() if not own.gains(JUDGED_BY[name])}
        rejected |= {
            name: "loses in another respect" for name in alone if name not in rejected and alone[name].losses
        }
        usual = trials.measure(self.simulated, weights_of(self.usual, self.values))
        while kept := [name for name in tried if name not in rejected]:
            together = (
                alone[kept[0]]
                if len(kept) == 1
                else Comparison(before, self._cross_validated([kept])[0], events)
            )
            networks = self._mixed(FOLDS, kept)
            values = self._scaled(networks, kept)
            measured = trials.measure(self.simulated, weights_of(networks, values))
            simulated = Comparison(usual, measured, np.arange(len(usual)))
            if not (together.losses or simulated.losses):
                widening = max(together.widening, simulated.widening) if "direction" in kept else 1.0
                values = replace(values, direction_factor=values.direction_factor * widening)
                return Outcome(alone, rejected, together, simulated, networks, values)
            lost = together.losses or simulated.losses
            suspects = [name for name in kept if _BLAMED_FOR[name] & set(lost)] or kept
            weakest = min(suspects, key=lambda name: alone[name].gain(JUDGED_BY[name])[0])
            rejected[weakest] = "loses beside the others" if together.losses else "forgets other sources"
        return Outcome(alone, rejected)

    def _cross_validated(self, choices: Sequence[Sequence[str]]) -> list[Floats]:
        """Measure all held-out records with each choice of adapted networks."""

        def attempt(task: tuple[Sequence[str], int]) -> Floats:
            names, fold = task
            networks, rng = self._mixed(fold, names), np.random.default_rng([self.seed, fold])
            trained = weights_of(networks, self._scaled(networks, names))
            copies = (trials.with_faint_copies(record, rng) for record in self.held_out[fold])
            return np.vstack([trials.measure(each, trained) for each in copies])

        parts = list(self.mapper(attempt, [(names, fold) for names in choices for fold in range(FOLDS)]))
        return [np.vstack(parts[first : first + FOLDS]) for first in range(0, len(parts), FOLDS)]

    def _mixed(self, fold: int, names: Sequence[str]) -> Networks:
        return {**self.usual, **{name: self.tuned[fold][name] for name in names}}

    def _scaled(self, networks: Networks, names: Sequence[str]) -> Fitted:
        return self.scale.fitted(networks) if {"onset", "source"} & set(names) else self.values
