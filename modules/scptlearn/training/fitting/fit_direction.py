"""Trains the network of `scpt.analysis.direction.backazimuth`."""

import math

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import relu, softplus

from scpt.analysis.direction.backazimuth import MIN_SIGMA_DEG
from scpt.analysis.direction.windows import MAX_WINDOWS, SIZE
from scpt.analysis.source.estimate import OUTLIER_FRACTION, SCALE_PER_SIGMA, STUDENT_DEGREES
from scpt.config.weights import Arrays
from scpt.numerics.arrays import Indices
from scptlearn.training.data.examples import Table
from scptlearn.training.fitting.optimisation import Jitter, draw_batches, optimise

STEPS_PER_COPY = 0.17
_BATCH = 96
_WIDTH = 24
_JITTER = 0.1
_DECAY = 0.05
_SIMULATED = 0.15  # simulated sources are drawn less often by this factor, as their P is too clean
_CHORDS = 2 * torch.sin(torch.linspace(0, math.pi, 181)[1:] / 2 - math.pi / 720)


class DirectionNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.window, self.first = nn.Linear(SIZE, _WIDTH), nn.Linear(_WIDTH, 1)
        self.context, self.second = nn.Linear(_WIDTH + 4, _WIDTH), nn.Linear(_WIDTH, 2)
        self.summary, self.sigma = nn.Linear(_WIDTH + 2, 16), nn.Linear(16, 1)
        nn.init.constant_(self.first.bias, -2)
        nn.init.constant_(self.second.bias, -2)

    def forward(self, features: Tensor, directions: Tensor, axes: Tensor, used: Tensor) -> tuple[Tensor, ...]:
        """Return the first weighted sum of directions, the second, and the log of sigma in radians."""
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


def fit(table: Table, rows: Indices, steps: int, start: Arrays | None = None) -> nn.Module:
    windows, angles = torch.from_numpy(table["windows"]), torch.from_numpy(table["backazimuth"])
    truths = torch.column_stack((angles.cos(), angles.sin()))
    batches = draw_batches(rows, np.where(table["simulated"], _SIMULATED, 1), steps, _BATCH)
    model, jitter = DirectionNetwork(), Jitter((_BATCH, MAX_WINDOWS, SIZE), _JITTER)

    def loss() -> Tensor:
        batch = next(batches)
        features, *rest = windows[batch].float().split((SIZE, 2, 2, 1), 2)
        agreed, total, log_sigma = model(jitter(features), *rest)
        chords = (total / (total.norm(dim=1, keepdim=True) + 1e-6) - truths[batch]).norm(dim=1).detach()
        on_sigma = _sigma_loss(chords, log_sigma)
        return _log_loss(total, truths[batch]) + 0.3 * _log_loss(agreed, truths[batch]) + on_sigma

    optimise(model, loss, steps, 6e-3, _DECAY, start)
    return model


def _sigma_loss(chords: Tensor, log_sigma: Tensor) -> Tensor:
    """Return the negative log likelihood of the errors, under the distribution of the source estimate."""
    sigma = torch.hypot(log_sigma.clamp(max=2).exp(), torch.tensor(math.radians(MIN_SIGMA_DEG)))
    scale = SCALE_PER_SIGMA * sigma
    misses = chords / scale, _CHORDS / scale[:, None]
    core, around = ((1 + each**2 / STUDENT_DEGREES) ** (-(STUDENT_DEGREES + 1) / 2) for each in misses)
    return -((1 - OUTLIER_FRACTION) * core / around.mean(1) + OUTLIER_FRACTION).log().mean()


def _log_loss(estimate: Tensor, truth: Tensor) -> Tensor:
    """Return the negative log likelihood under a sharp and a broad von Mises distribution, with outliers."""
    strength, along = estimate.norm(dim=1), (estimate * truth).sum(1)
    sharp, broad = ((k * (along - strength)).exp() / torch.special.i0e(k * strength) for k in (1.0, 0.15))
    return -(0.7 * sharp + 0.28 * broad + 0.02).log().mean()
