"""Loads the weights of the three small networks, and evaluates them without a framework.

A network's input is a series of time bins or windows. When the series has only grown, the rows that the new
ones cannot reach are kept from the evaluation before. The result is the same, bit for bit.
"""

import sys
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scpt.analysis.fitted import folder
from scpt.analysis.layers import POOL, RELU, STEP, SUM, TILE_ROWS, ZEROS, evaluate, packed
from scpt.config.weights import Arrays, Weights, read_arrays
from scpt.numerics.arrays import Floats32
from scpt.numerics.compiled import subroutine
from scpt.numerics.simd import SINGLE_WIDTH, absolute, aligned_zeros, log

WHOLE = 0
"""The `span` of an array that has one row for the whole series."""


class Input(NamedTuple):
    name: str
    columns: int
    span: int = 1
    """So many items of the series make one row."""


class Layer(NamedTuple):
    """A layer has the name of its weights. It `reads` an input or an earlier layer."""

    name: str
    reads: str
    kind: int = RELU
    span: int = 1
    dilation: int = 0
    other: str = ""
    """The array that is added to the result or, for POOL, appended to it."""


@dataclass(frozen=True, eq=False)
class Architecture:
    name: str
    longest: int
    """The most items that the series can have."""
    inputs: tuple[Input, ...]
    layers: tuple[Layer, ...]


class _Slot(NamedTuple):
    """Where an input or a layer's output lies in the work array."""

    start: int
    rows: int
    columns: int
    span: int

    def step(self, span: int) -> int:
        """Return the distance between its rows, for a layer with a row for every so many items."""
        return self.columns * span // self.span if self.span else 0


class Network:
    """An architecture with its weights."""

    def __init__(self, architecture: Architecture, arrays: Arrays) -> None:
        self._architecture = architecture
        self.slots, self.size = {"": _Slot(0, 1, ZEROS, WHOLE)}, ZEROS
        self._matrices: dict[str, tuple[int, int]] = {}  # where each begins, and the width of one tap
        self.plan = cache(self._plan)
        for each in architecture.inputs:
            self._add_slot(*each)
        parts: list[Floats32] = []
        for name, reads, kind, span, dilation, other in architecture.layers:
            columns = self.slots[reads].columns
            if kind == POOL:
                columns = 2 * columns + self.slots[other].columns
            elif kind != SUM:
                matrix = arrays[f"{name}.weight"]
                self._matrices[name] = sum(map(len, parts)), len(matrix) // (3 if dilation else 1)
                parts.append(packed(matrix, arrays[f"{name}.bias"]))
                columns = len(parts[-1]) // (len(matrix) + 1)
            self._add_slot(name, columns, span)
        self.weights = aligned_zeros(sum(map(len, parts)))
        self.weights[:] = np.concatenate(parts)

    def _add_slot(self, name: str, columns: int, span: int) -> None:
        rows = self._architecture.longest // span if span else 1
        self.slots[name] = _Slot(self.size, rows, columns, span)
        self.size += -(-(rows + TILE_ROWS) * columns // SINGLE_WIDTH) * SINGLE_WIDTH

    def _plan(self, count: int, unchanged: int) -> NDArray[Any]:
        """Return a step for each layer, for a series whose first items are as they were the last time."""
        return np.array(list(self._steps(count, unchanged)), STEP)

    def _steps(self, count: int, unchanged: int) -> Iterator[tuple[int, ...]]:
        assert 0 <= unchanged <= count <= self._architecture.longest
        # For each array, the number of items for which its rows still hold.
        kept = {"": count} | {each.name: unchanged if each.span else 0 for each in self._architecture.inputs}
        for name, reads, kind, span, dilation, adds in self._architecture.layers:
            source, other, own = self.slots[reads], self.slots[adds], self.slots[name]
            first = max(min(kept[reads] // span - dilation, kept[adds] // span), 0) if span else 0
            kept[name], along = first * span, source.span if kind == POOL else span
            matrix, width = self._matrices.get(name, (0, source.columns))
            shape = kind, dilation, width, own.columns, first, count // along if along else 1
            yield *shape, matrix, source.start, source.step(along), other.start, other.step(span), own.start


class Evaluation(dict[str, Floats32]):
    """A network's inputs and the outputs of its layers, by name. Some rows and columns go unused."""

    def __init__(self, network: Network) -> None:
        self._network, self._work = network, aligned_zeros(network.size)
        self.series: object = None
        self.count = 0
        """What the last run read, for a caller that wants to go on from it, and its length."""

    def __missing__(self, name: str) -> Floats32:
        start, rows, columns, _ = self._network.slots[name]
        self[name] = self._work[start : start + rows * columns].reshape(rows, columns)
        return self[name]

    def run(self, count: int = 1, unchanged: int = 0, layers: tuple[int, int] = (0, sys.maxsize)) -> None:
        """Evaluate a range of layers on `count` items, of which the first so many are as at the last run."""
        evaluate(self._network.plan(count, unchanged), *layers, self._network.weights, self._work)
        self.count = count


@cache
def weights(name: str, trained: Weights | None = None) -> Arrays:
    """Return a network's arrays: a station's own, or else those that all other stations share."""
    return trained.arrays[name] if trained else read_arrays(folder() / f"{name}.npz")


@cache
def loaded(architecture: Architecture, trained: Weights | None) -> Network:
    return Network(architecture, weights(architecture.name, trained))


def scratch_evaluation(architecture: Architecture, trained: Weights | None) -> Evaluation:
    """Return an evaluation that the thread's next call may write over."""
    return _of_thread(architecture, trained, threading.get_ident())


@lru_cache(maxsize=64)
def _of_thread(architecture: Architecture, trained: Weights | None, thread: int) -> Evaluation:
    return Evaluation(loaded(architecture, trained))


@subroutine
def soft_log(ratio: Any) -> Any:
    """Return the logarithms of ratios, compressed so that the largest events resemble large ones."""
    logarithm = log(ratio + 1e-4)
    return logarithm / (2.0 + absolute(logarithm) * 0.25)
