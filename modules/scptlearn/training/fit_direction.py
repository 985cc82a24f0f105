"""Fits the network of `scpt.analysis.direction.backazimuth`."""

import math

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import relu, softplus

from scpt.analysis.direction.backazimuth import MAX_WINDOWS, MIN_SIGMA_DEG, SIZE
from scpt.analysis.source.estimate import OUTLIER_FRACTION, SCALE_PER_SIGMA, STUDENT_DEGREES
from scptlearn.training.examples import Table
from scptlearn.training.fitting import Jitter, Rows, draws, optimise

STEPS_A_SCENE = 0.17
_BATCH = 96
_WIDTH = 24
_JITTER = 0.1
_DECAY = 0.05
_SIMULATED = 0.15  # a factor on the draws of simulated sources, whose P is too clean
_CHORDS = 2 * torch.sin(torch.linspace(0, math.pi, 181)[1:] / 2 - math.pi / 720)


class Vote(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.window, self.first = nn.Linear(SIZE, _WIDTH), nn.Linear(_WIDTH, 1)
        self.context, self.second = nn.Linear(_WIDTH + 4, _WIDTH), nn.Linear(_WIDTH, 2)
        self.summary, self.sigma = nn.Linear(_WIDTH + 2, 16), nn.Linear(16, 1)
        nn.init.constant_(self.first.bias, -2)
        nn.init.constant_(self.second.bias, -2)

    def forward(self, features: Tensor, directions: Tensor, axes: Tensor, used: Tensor) -> tuple[Tensor, ...]:
        """Return the first round's sum, the second's, and the log of sigma in radians."""
        hidden = relu(self.window(features))
        first = softplus(self.first(hidden)) * used
        agreed = (first * directions).sum(1, keepdim=True)
        strength = agreed.norm(dim=2, keepdim=True) + 1e-6
        along, axis_along = ((each * agreed / strength).sum(2, keepdim=True) for each in (directions, axes))
        unanimity = (strength / (first.sum(1, keepdim=True) + 1e-6)).expand_as(along)
        hidden = relu(self.context(torch.cat((hidden, along, along**2, axis_along**2, unanimity), 2)))
        direct, axial = (softplus(self.second(hidden)) * used).split(1, 2)
        total = (direct * directions + axial * axis_along * axes).sum(1)
        size = total.norm(dim=1, keepdim=True) + 1e-6
        pooled = (direct * hidden).sum(1) / (direct.sum(1) + 1e-6)
        summary = torch.cat((pooled, size.log(), size / ((direct + axial).sum(1) + 1e-6)), 1)
        return agreed[:, 0], total, self.sigma(relu(self.summary(summary.detach())))[:, 0]


def fit(table: Table, rows: Rows, steps: int) -> nn.Module:
    windows, angles = torch.from_numpy(table["windows"]), torch.from_numpy(table["backazimuth"])
    truths = torch.column_stack((angles.cos(), angles.sin()))
    batches = iter(
        draws(rows, np.where(table["simulated"], _SIMULATED, 1), steps * _BATCH).reshape(steps, -1)
    )
    model, jitter = Vote(), Jitter((_BATCH, MAX_WINDOWS, SIZE), _JITTER)

    def loss() -> Tensor:
        batch = next(batches)
        features, *rest = windows[batch].float().split((SIZE, 2, 2, 1), 2)
        agreed, total, log_sigma = model(jitter(features), *rest)
        chords = (total / (total.norm(dim=1, keepdim=True) + 1e-6) - truths[batch]).norm(dim=1).detach()
        on_sigma = _stated_surprise(chords, log_sigma)
        return _surprise(total, truths[batch]) + 0.3 * _surprise(agreed, truths[batch]) + on_sigma

    optimise(model, loss, steps, 6e-3, _DECAY)
    return model


def _stated_surprise(chords: Tensor, log_sigma: Tensor) -> Tensor:
    """Under the law that the estimate of the source gives an error of direction."""
    sigma = torch.hypot(log_sigma.clamp(max=2).exp(), torch.tensor(math.radians(MIN_SIGMA_DEG)))
    scale = SCALE_PER_SIGMA * sigma
    misses = chords / scale, _CHORDS / scale[:, None]
    core, around = ((1 + each**2 / STUDENT_DEGREES) ** (-(STUDENT_DEGREES + 1) / 2) for each in misses)
    return -((1 - OUTLIER_FRACTION) * core / around.mean(1) + OUTLIER_FRACTION).log().mean()


def _surprise(vote: Tensor, truth: Tensor) -> Tensor:
    """Under a sharp and a broad von Mises law, and a floor for sensors that were set up wrongly."""
    strength, along = vote.norm(dim=1), (vote * truth).sum(1)
    sharp, broad = (
        (scale * (along - strength)).exp() / torch.special.i0e(scale * strength) for scale in (1.0, 0.15)
    )
    return -(0.7 * sharp + 0.28 * broad + 0.02).log().mean()
