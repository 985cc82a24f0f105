"""The convolutional network that reads a signal's envelopes, classifies its source and finds its first S.

It sees all the envelopes, so Pg, Lg and the surface waves count as evidence, and an unseen Sn can be inferred
from its Lg. It is told how much data there is so far, but never that no more will come.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scpt.analysis.features.envelopes import GROUP
from scpt.analysis.networks import LINEAR, POINTWISE, RELU, dense, layers
from scpt.config.weights import Weights
from scpt.numerics.arrays import Floats, Floats32

DEPTH_EDGES_KM = (35.0, 70.0, 120.0)
"""The boundaries between the four classes of depth."""
DILATIONS = (1, 2, 4, 8)
"""One for each layer that convolves groups of bins. The pooled features enter before the last two."""
ONSET_RANGE = 8.0
"""The onset network's log odds are divided by this, and clipped to ±1, before they enter."""

_LAYERS = ("entry", "fine", "down", "summary", "whole", "up", "sharpen", "exit", "head", "answers")
_NEXT = POINTWISE + 1  # the dilation of a layer that reads neighbouring bins


class Prediction(NamedTuple):
    train_logit: float
    """The log odds that the onset lies in the P train of a source, near or far."""
    first_logit: float
    """The log odds that it is also the first trigger of that train."""
    regional: float
    """The probability that such a source is regional. The fields below assume that it is."""
    delays: Floats
    """The probability that the first S came in each bin. What their sum lacks of 1 is still to come."""
    depths: Floats


def predict(rows: Floats32, summary: Floats32, onset_logit: float, trained: Weights | None) -> Prediction:
    """Run the network on whole groups of bins. `scptlearn.training` has the same layers in PyTorch."""
    network = layers(trained, "source", *_LAYERS, *(f"block{depth}" for depth in range(len(DILATIONS))))
    entry, fine, down, summarise, whole, up, sharpen, exit_, head, answers, *blocks = network
    onset = min(max(onset_logit / ONSET_RANGE, -1.0), 1.0)
    context = dense(np.append(summary, np.float32(onset))[None], summarise, POINTWISE, RELU)
    bins = dense(rows, entry, POINTWISE, RELU)
    bins += dense(bins, fine, _NEXT, RELU)
    groups = dense(bins.reshape(len(bins) // GROUP, -1), down, POINTWISE, RELU)
    for depth, (block, dilation) in enumerate(zip(blocks, DILATIONS, strict=True)):
        if depth == len(DILATIONS) - 2:
            groups += dense(_pooled(groups, context), whole, POINTWISE, LINEAR)
        groups += dense(groups, block, dilation, RELU)
    bins += dense(groups, up, POINTWISE, LINEAR).reshape(bins.shape)
    delays = dense(dense(bins, sharpen, _NEXT, RELU), exit_, POINTWISE, LINEAR)[:, 0]
    last = dense(dense(_pooled(groups, context), head, POINTWISE, RELU), answers, POINTWISE, LINEAR)[0]
    train_logit, leading_logit, regional_logit, pending = last[:4].tolist()
    return Prediction(
        train_logit,
        -math.log(math.exp(-train_logit) + math.exp(-leading_logit) + math.exp(-train_logit - leading_logit)),
        logistic(regional_logit),
        _softmax(np.append(delays, pending))[:-1],
        _softmax(last[4 : 5 + len(DEPTH_EDGES_KM)]),
    )


def logistic(log_odds: float) -> float:
    return (1 + math.tanh(log_odds / 2)) / 2


def _pooled(groups: Floats32, context: Floats32) -> Floats32:
    return np.concatenate((groups.max(0), groups[-1], context[0]))[None]


def _softmax(log_odds: NDArray[np.floating]) -> Floats:
    odds = np.exp(log_odds - log_odds.max(), dtype=np.float64)
    return odds / odds.sum()
