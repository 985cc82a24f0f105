"""Trains the network of `scpt.analysis.detection.onset_score`."""

import numpy as np
import torch
from torch import nn

from scpt.analysis.detection import onset_score
from scpt.analysis.detection.onset_score import EDGES_AFTER, EDGES_BEFORE, SIZE, WINDOW_SIZE, WINDOWS
from scpt.config.weights import Arrays
from scpt.numerics.arrays import Indices
from scptlearn.training.data.examples import Table, TriggerKind
from scptlearn.training.fitting.optimisation import Jitter, draw_batches, event_loss, optimise

STEPS_PER_COPY = 0.4
_BATCH = 384
_JITTER = 0.2  # noise on every feature; without it the network learns the stations by heart
_DRAWS = np.array([1.0, 0.35, 2.5, 1.5])  # by TriggerKind: noise, later phase, regional and distant
_IN_SEQUENCES = 0.2  # noise among aftershocks is drawn less often by this factor, as it is often real


class OnsetNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.first, self.second, self.last = nn.Linear(SIZE, 96), nn.Linear(96, 32), nn.Linear(32, 1)
        self.dropout = nn.Dropout(0.15)

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        return self.last(self.second(self.dropout(self.first(features).relu())).relu())


def fit(table: Table, rows: Indices, steps: int, start: Arrays | None = None) -> nn.Module:
    weights = _DRAWS[table["kind"]]
    weights *= np.where(table["unlabelled"] > 0.5, _IN_SEQUENCES, 1)
    batches = draw_batches(rows, weights, steps, _BATCH)
    features, kinds, unlabelled = (torch.from_numpy(table[name]) for name in ("onset", "kind", "unlabelled"))
    model, masks, jitter = OnsetNetwork(), _masks(), Jitter((_BATCH, SIZE), _JITTER)

    def loss() -> torch.Tensor:
        batch = next(batches)
        odds = model(jitter(features[batch].float()) * masks[torch.randint(len(masks), (_BATCH,))])[:, 0]
        return event_loss(odds, kinds[batch] >= TriggerKind.REGIONAL, unlabelled[batch]).mean()

    optimise(model, loss, steps, 3e-3, 0.5, start)
    return model


def log_odds(model: nn.Module, table: Table) -> torch.Tensor:
    """Return the output of the delayed decision, for every row."""
    with torch.no_grad():
        return torch.cat([model(part.float())[:, 0] for part in torch.from_numpy(table["onset"]).split(8192)])


def _masks() -> torch.Tensor:
    """Hide the delayed decision's windows or their end, and at times the far past, as at a file's start."""
    past, first = len(EDGES_BEFORE) - 1, int(np.searchsorted(EDGES_AFTER, onset_score.FIRST_FRAMES))
    masks = []
    for kept in (*range(5, past), *[past] * 12):
        for update in (first, first, first, first + 1 + kept % 3, *[len(EDGES_AFTER) - 1] * 3):
            mask = torch.ones(SIZE)
            mask[kept * WINDOW_SIZE : past * WINDOW_SIZE] = 0
            mask[(past + update) * WINDOW_SIZE : WINDOWS * WINDOW_SIZE] = 0
            masks.append(mask)
    return torch.stack(masks)
