"""The network that reads a signal's envelopes: what kind of source it has, and when its first S came.

It sees the whole picture, so Pg, Lg and the surface waves count as evidence, and an unseen Sn can be inferred
from its Lg. It is never told where the data ends, only how much of it there is so far.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scpt.analysis.features.envelopes import GROUP
from scpt.analysis.networks import ALONE, LINEAR, RECTIFIED, Floats, dense, layers

DEPTH_EDGES_KM = (35.0, 70.0, 120.0)
"""Between the four classes of depth."""
DILATIONS = (1, 2, 4, 8)
"""Of the layers that read groups of bins. The summary and the whole picture enter before the last two."""
ONSET_RANGE = 8.0
"""The onset's log odds enter as a share of this, and beyond it they count no more."""

_LAYERS = ("entry", "fine", "down", "summary", "whole", "up", "sharpen", "exit", "head", "answers")
_NEXT = ALONE + 1  # the dilation of a layer that reads neighbouring bins


class Answer(NamedTuple):
    train_odds: float
    """The log odds that the onset lies in the P train of a source, near or far."""
    first_odds: float
    """The log odds that it is also the first trigger of that train."""
    regional: float
    """The probability that such a source is regional. The rest is said of a regional source."""
    delays: NDArray[np.float64]
    """The probability that the first S came in each bin. What their sum lacks of 1 is still to come."""
    depths: NDArray[np.float64]


def answer(rows: Floats, summary: Floats, onset_odds: float) -> Answer:
    """Read whole groups of bins."""
    network = layers("source", *_LAYERS, *(f"block{depth}" for depth in range(len(DILATIONS))))
    entry, fine, down, summarise, whole, up, sharpen, exit_, head, answers, *blocks = network
    onset = min(max(onset_odds / ONSET_RANGE, -1.0), 1.0)
    context = dense(np.append(summary, np.float32(onset))[None], summarise, ALONE, RECTIFIED)
    bins = dense(rows, entry, ALONE, RECTIFIED)
    bins += dense(bins, fine, _NEXT, RECTIFIED)
    groups = dense(bins.reshape(len(bins) // GROUP, -1), down, ALONE, RECTIFIED)
    for depth, (block, dilation) in enumerate(zip(blocks, DILATIONS, strict=True)):
        if depth == len(DILATIONS) - 2:
            groups += dense(_gist(groups, context), whole, ALONE, LINEAR)
        groups += dense(groups, block, dilation, RECTIFIED)
    bins += dense(groups, up, ALONE, LINEAR).reshape(bins.shape)
    delays = dense(dense(bins, sharpen, _NEXT, RECTIFIED), exit_, ALONE, LINEAR)[:, 0]
    last = dense(dense(_gist(groups, context), head, ALONE, RECTIFIED), answers, ALONE, LINEAR)[0]
    train_odds, leading_odds, regional_odds, pending = last[:4].tolist()
    return Answer(
        train_odds,
        -math.log(math.exp(-train_odds) + math.exp(-leading_odds) + math.exp(-train_odds - leading_odds)),
        logistic(regional_odds),
        _softmax(np.append(delays, pending))[:-1],
        _softmax(last[4 : 5 + len(DEPTH_EDGES_KM)]),
    )


def logistic(log_odds: float) -> float:
    return (1 + math.tanh(log_odds / 2)) / 2


def _gist(groups: Floats, context: Floats) -> Floats:
    return np.concatenate((groups.max(0), groups[-1], context[0]))[None]


def _softmax(log_odds: NDArray[np.floating]) -> NDArray[np.float64]:
    odds = np.exp(log_odds - log_odds.max(), dtype=np.float64)
    return odds / odds.sum()
