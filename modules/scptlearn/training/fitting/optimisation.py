"""What the training of the three networks shares: batches, jitter, a loss, the optimiser and the file."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
import torch
from numpy.typing import NDArray
from torch import nn
from torch.nn.functional import logsigmoid

from scpt.config.weights import Arrays
from scpt.numerics.arrays import Indices

_TUNING_RATE = 0.2  # of the rate of a training from nothing
_TUNED_SHARE = 0.5
"""Fine-tuned weights go only so far from where they began. The records that those
were learned from are not at hand to be repeated, and this keeps most of what they taught."""


class Jitter:
    """Adds noise to all features but the missing ones. It is cut from one pool, as drawing it is slow."""

    def __init__(self, largest: tuple[int, ...], size: float) -> None:
        self._count = math.prod(largest)
        self._pool = torch.randn(8 * self._count) * size

    def __call__(self, features: torch.Tensor) -> torch.Tensor:
        start = int(torch.randint(7 * self._count, ()))
        return features + self._pool[start : start + features.numel()].view_as(features) * (features != 0)


def draws(rows: Indices, weights: NDArray[np.floating], count: int) -> torch.Tensor:
    """Draw from some rows of a table, by the weights of all its rows."""
    return torch.from_numpy(rows)[torch.multinomial(torch.from_numpy(weights[rows]), count, replacement=True)]


def draw_batches(
    rows: Indices, weights: NDArray[np.floating], count: int, size: int
) -> Iterator[torch.Tensor]:
    return iter(draws(rows, weights, count * size).reshape(count, size))


def event_loss(log_odds: torch.Tensor, is_p: torch.Tensor, unlabelled: torch.Tensor) -> torch.Tensor:
    """Return the cross-entropy, allowing that an unlabelled trigger may be a P that the catalogue lacks."""
    p, noise = logsigmoid(log_odds), logsigmoid(-log_odds)
    return -torch.where(is_p, p, torch.logaddexp(noise, p + unlabelled.clamp(min=1e-4).log()))


def optimise(
    model: nn.Module,
    loss: Callable[[], torch.Tensor],
    steps: int,
    rate: float,
    decay: float,
    start: Arrays | None,
) -> None:
    """Descend on the loss of one random batch after another. From the weights `start`, it only fine-tunes."""
    if start:
        loaded(model, start)
        rate, decay = rate * _TUNING_RATE, 0.0
    optimiser = torch.optim.AdamW(model.parameters(), rate, weight_decay=decay, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, total_steps=steps, pct_start=0.1)
    for _ in range(steps):
        optimiser.zero_grad()
        loss().backward()
        nn.utils.clip_grad_norm_(model.parameters(), 2.0)
        optimiser.step()
        schedule.step()
    if start:
        own = {name: value.numpy().T for name, value in model.state_dict().items()}
        loaded(model, {name: start[name] + _TUNED_SHARE * (own[name] - start[name]) for name in own})
    model.eval()


def seed_one_thread(seed: int) -> None:
    """Make what this process trains depend on the seed alone."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)


def loaded(model: nn.Module, arrays: Arrays) -> nn.Module:
    model.load_state_dict({name: torch.tensor(value.T) for name, value in arrays.items()})
    return model


def save(model: nn.Module, path: Path | BinaryIO) -> None:
    """Write the layers in order, as `scpt.analysis.networks` reads them."""
    arrays = {name: value.numpy().T.astype(np.float16) for name, value in model.state_dict().items()}
    np.savez(path, **arrays)
