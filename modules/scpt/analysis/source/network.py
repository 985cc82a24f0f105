"""The convolutional network that reads a signal's envelopes, classifies its source and finds its first S.

It sees all the envelopes, so Pg, Lg and the surface waves count as evidence, and an unseen Sn can be inferred
from its Lg. It is told how much data there is so far, but never that no more will come.
"""

import math
from typing import NamedTuple

import numpy as np

from scpt.analysis.features.envelopes import BIN_SIZE, DELAYS_S, GROUP, P_BINS, SUMMARY_SIZE, Envelopes
from scpt.analysis.layers import LINEAR, POOL, RELU, SUM
from scpt.analysis.networks import WHOLE, Architecture, Evaluation, Input, Layer, scratch_evaluation
from scpt.config.weights import Weights
from scpt.numerics.arrays import Floats, Floats32
from scpt.numerics.compiled import kernel

DEPTH_EDGES_KM = (35.0, 70.0, 120.0)
"""The boundaries between the four classes of depth."""
DILATIONS = (1, 2, 4, 8)
"""One for each layer that convolves groups of bins. The pooled features enter before the last two."""
ONSET_RANGE = 8.0
"""The onset network's log odds are divided by this, and clipped to ±1, before they enter."""

# `scptlearn.training` has the same layers in PyTorch.
ARCHITECTURE = Architecture(
    "source",
    len(DELAYS_S),
    (Input("bins", BIN_SIZE), Input("features", SUMMARY_SIZE + 1, WHOLE)),
    (
        Layer("summary", "features", RELU, WHOLE),
        Layer("entry", "bins"),
        Layer("fine", "entry", dilation=1, other="entry"),
        Layer("down", "fine", RELU, GROUP),
        Layer("block0", "down", RELU, GROUP, DILATIONS[0], "down"),
        Layer("block1", "block0", RELU, GROUP, DILATIONS[1], "block0"),
        Layer("first pool", "block1", POOL, WHOLE, other="summary"),
        Layer("whole", "first pool", LINEAR, WHOLE),
        Layer("informed", "block1", SUM, GROUP, other="whole"),
        Layer("block2", "informed", RELU, GROUP, DILATIONS[2], "informed"),
        Layer("block3", "block2", RELU, GROUP, DILATIONS[3], "block2"),
        Layer("last pool", "block3", POOL, WHOLE, other="summary"),
        Layer("head", "last pool", RELU, WHOLE),
        Layer("answers", "head", LINEAR, WHOLE),
        Layer("up", "block3", LINEAR, GROUP, other="fine"),
        Layer("sharpen", "up", dilation=1),
        Layer("exit", "sharpen", LINEAR),
    ),
)
_ALL = len(ARCHITECTURE.layers)
_CLASSIFYING, _TIMING = (0, _ALL - 3), (_ALL - 3, _ALL)  # the last three layers only find S


class Prediction(NamedTuple):
    train_logit: float
    """The log odds that the onset lies in the P train of a source, near or far."""
    first_logit: float
    """The log odds that it is also the first trigger of that train."""
    regional: float
    """The probability that such a source is regional. The fields below assume that it is."""
    delays: Floats
    """The probability that the first S came in each bin. What their sum lacks of 1 is still to come."""
    depth_logits: list[float]

    @property
    def depths(self) -> list[float]:
        """The probability of each class of depth."""
        most = max(self.depth_logits)
        odds = [math.exp(logit - most) for logit in self.depth_logits]
        total = sum(odds)
        return [each / total for each in odds]


def classify(
    envelopes: Envelopes, bins: int, onset_logit: float, trained: Weights | None
) -> tuple[float, float]:
    """Return only the `train_logit` and `regional` of `predict`, in half the time."""
    answers = _classified(envelopes, bins, onset_logit, trained)["answers"]
    return answers.item(0), logistic(answers.item(2))


def predict(envelopes: Envelopes, bins: int, onset_logit: float, trained: Weights | None) -> Prediction:
    """Run the network on the first bins of a signal, in whole groups."""
    evaluation = _classified(envelopes, bins, onset_logit, trained)
    evaluation.run(bins, 0, _TIMING)
    train, leading, regional, pending, *depths = evaluation["answers"][0, : 5 + len(DEPTH_EDGES_KM)].tolist()
    first = -math.log(math.exp(-train) + math.exp(-leading) + math.exp(-train - leading))
    delays = np.empty(bins)
    _softmax(evaluation["exit"], pending, delays)
    return Prediction(train, first, logistic(regional), delays, depths)


def logistic(log_odds: float) -> float:
    return (1 + math.tanh(log_odds / 2)) / 2


def _classified(envelopes: Envelopes, bins: int, onset_logit: float, trained: Weights | None) -> Evaluation:
    """Run all layers but the last three. If the last run was of this signal too, go on from it."""
    evaluation, series = scratch_evaluation(ARCHITECTURE, trained), (envelopes.key, onset_logit)
    before = evaluation.count if evaluation.series == series else 0
    if before != bins or not bins:
        unchanged = min(before, bins) if before >= P_BINS <= bins else 0  # every bin is compared with those
        features, evaluation.series = evaluation["features"], None
        envelopes.describe_into(unchanged, bins, evaluation["bins"], features)
        if not before:
            features[0, -1] = min(max(onset_logit / ONSET_RANGE, -1.0), 1.0)
        evaluation.run(bins, unchanged, _CLASSIFYING)
        evaluation.series = series
    return evaluation


@kernel
def _softmax(log_odds: Floats32, last: float, out: Floats) -> None:
    """Turn the first column, followed by one more value, into probabilities. That of the last is left out."""
    most = last
    for i in range(len(out)):
        most = log_odds[i, 0] if log_odds[i, 0] > most else most
    total = math.exp(last - most)
    for i in range(len(out)):
        out[i] = math.exp(log_odds[i, 0] - most)
        total += out[i]
    for i in range(len(out)):
        out[i] /= total
