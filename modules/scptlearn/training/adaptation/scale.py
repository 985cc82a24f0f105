"""Puts the scores of adapted networks on the scale of the usual ones, so that false alarms stay as rare.

An archive seldom has the days of verified noise that would fit that scale anew. But both sets of networks can
be run on the same noise, and the new scores shifted until the highest are as high as the old.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace

import numpy as np

from scpt.analysis.fitted import Fitted
from scpt.config.weights import NETWORKS, VERSION, Weights, parse_weights
from scpt.numerics.arrays import Floats
from scptlearn.training.data.records import LabelledRecord
from scptlearn.training.thresholds.held_out_runs import run_on

Networks = Mapping[str, bytes]
"""The file of each network, by its name."""

HIGHEST = 25
"""So many of the highest scores in each kind of noise are compared. A kind with fewer is not used."""


def weights_of(networks: Networks, values: Fitted) -> Weights:
    thresholds = json.dumps({"version": VERSION} | asdict(values)).encode()
    return parse_weights(thresholds, *(networks[name] for name in NETWORKS))


class Scale:
    """`noises` are kinds of noise that no network has learned from, such as the archive's and simulated."""

    def __init__(
        self, noises: Sequence[Sequence[LabelledRecord]], networks: Networks, values: Fitted
    ) -> None:
        self._values = values
        usual = weights_of(networks, values)
        measured = ((each, _highest(each, usual)) for each in noises)
        self._usual = [(each, scores) for each, scores in measured if scores is not None]

    def uses(self, noise: Sequence[LabelledRecord]) -> bool:
        """Tell whether one of the kinds has enough signals to compare."""
        return any(each is noise for each, _ in self._usual)

    def fitted(self, networks: Networks) -> Fitted:
        """Return the thresholds with which these networks pass no kind of noise more than the usual do."""
        values = self._values
        unshifted = weights_of(networks, values)
        measured = ((usual, _highest(each, unshifted)) for each, usual in self._usual)
        shifts = [usual - own for usual, own in measured if own is not None]
        first, later = np.min(shifts, axis=0).tolist() if shifts else (0.0, 0.0)
        return replace(
            values,
            first_offset=values.first_offset + first,
            later_offset=values.later_offset + later,
            event_offset=values.event_offset + later / values.later_gain,
        )


def _highest(noise: Sequence[LabelledRecord], trained: Weights) -> Floats | None:
    """Return the mean of the highest first scores, and that of the highest later ones."""
    signals = (each for record in noise for each in run_on(record, trained).signals)
    scores = np.array([(each.first_score, each.later_score) for each in signals]).reshape(-1, 2)
    scores = scores[np.isfinite(scores).all(1)]
    return np.sort(scores, axis=0)[-HIGHEST:].mean(0) if len(scores) >= HIGHEST else None
