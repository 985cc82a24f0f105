"""Trains the network of `scpt.analysis.source.network`."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.nn.functional import conv2d, relu

from scpt.analysis.detection.onset_score import MIN_DELAYED_LOGIT
from scpt.analysis.features.envelopes import BIN_SIZE, DELAYS_S, EDGES_S, GROUP, P_BINS, SUMMARY_SIZE
from scpt.analysis.source.network import DEPTH_EDGES_KM, DILATIONS, ONSET_RANGE
from scpt.config.weights import Arrays
from scpt.numerics.arrays import Indices
from scptlearn.training.data.examples import Table, TriggerKind
from scptlearn.training.fitting.optimisation import Jitter, draw_batches, draws, event_loss, optimise

STEPS_PER_COPY = 0.5
_BATCH = 64
_FINE, _WIDE = 32, 64
_JITTER, _SUMMARY_JITTER = 0.08, 0.12
_DRAWS = np.array([2.0, 0.9, 1.0, 1.3])  # by TriggerKind: noise, later phase, regional and distant
_NOT_FOLLOWED = 0.03  # noise that the tracker would drop is drawn less often by this factor
_DEPTH_WEIGHT = 0.3
# How often the data ends after so many bins. Most weight lies where S comes from 100–600 km.
_ENDS = np.arange(2 * GROUP, len(DELAYS_S) + 1, GROUP)
_END_WEIGHTS = np.where(_ENDS < P_BINS, 0.05, np.exp(-(np.log(EDGES_S[_ENDS] / 65) ** 2) / 1.6) + 0.1)


class SourceNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        gist = 2 * _WIDE + _FINE
        self.entry, self.fine = nn.Linear(BIN_SIZE, _FINE), nn.Linear(3 * _FINE, _FINE)
        self.down, self.up = nn.Linear(GROUP * _FINE, _WIDE), nn.Linear(_WIDE, GROUP * _FINE)
        self.summary, self.whole = nn.Linear(SUMMARY_SIZE + 1, _FINE), nn.Linear(gist, _WIDE)
        self.sharpen, self.exit = nn.Linear(3 * _FINE, _FINE), nn.Linear(_FINE, 1)
        self.head, self.answers = nn.Linear(gist, _WIDE), nn.Linear(_WIDE, 5 + len(DEPTH_EDGES_KM))
        for depth in range(len(DILATIONS)):
            self.add_module(f"block{depth}", nn.Linear(3 * _WIDE, _WIDE))

    def forward(self, rows: Tensor, summary: Tensor) -> tuple[Tensor, Tensor]:
        """Return the log odds of S in each bin, and of the answers about the whole signal.

        These are: a P train, its first trigger, a regional source, an S still to come, and each depth.
        """
        context = relu(self.summary(summary))
        bins = relu(self.entry(rows))
        bins = bins + relu(_convolve(self.fine, bins, 1))
        groups = relu(self.down(bins.reshape(len(bins), -1, GROUP * _FINE)))
        for depth, dilation in enumerate(DILATIONS):
            if depth == len(DILATIONS) - 2:
                groups = groups + self.whole(_pooled(groups, context))[:, None]
            groups = groups + relu(_convolve(getattr(self, f"block{depth}"), groups, dilation))
        bins = bins + self.up(groups).reshape(bins.shape)
        delays = self.exit(relu(_convolve(self.sharpen, bins, 1)))[..., 0]
        return delays, self.answers(relu(self.head(_pooled(groups, context))))


def fit(
    table: Table,
    rows: Indices,
    onset_logit: Tensor,
    steps: int,
    start: Arrays | None = None,
    teacher: nn.Module | None = None,
) -> nn.Module:
    """With a `teacher`, it learns only S and the depth anew, and copies what a signal is from that one."""
    names = "rows", "summary", "kind", "train", "unlabelled", "delay_s", "sigma_s", "depth_km"
    features, summaries, kinds, trains, unlabelled, delays_s, sigmas_s, depths_km = (
        torch.from_numpy(table[name]) for name in names
    )
    summaries = torch.column_stack((summaries, (onset_logit / ONSET_RANGE).clamp(-1, 1)))
    dropped = (table["kind"] < TriggerKind.REGIONAL) & (onset_logit.numpy() < MIN_DELAYED_LOGIT - 0.5)
    weights = _DRAWS[table["kind"]] * np.where(dropped, _NOT_FOLLOWED, 1)
    weights *= np.where(table["unlabelled"] > 0.5, 0.3, 1)
    ends = draws(np.arange(len(_ENDS)), _END_WEIGHTS * (table["bins"].max() >= _ENDS), steps)
    batches = {
        end: draw_batches(rows, weights * (table["bins"] >= _ENDS[end]), count, _BATCH)
        for end, count in enumerate(ends.bincount().tolist())
        if count
    }
    model, order = SourceNetwork(), iter(ends.tolist())
    jitter = Jitter((_BATCH, *features.shape[1:]), _JITTER)
    shake = Jitter(summaries[:999].shape, _SUMMARY_JITTER)

    def loss() -> Tensor:
        end = next(order)
        batch, bins = next(batches[end]), int(_ENDS[end])
        inputs = jitter(features[batch, :bins].float()), shake(summaries[batch])
        in_bins, answers = model(*inputs)
        in_train, regional = trains[batch] >= TriggerKind.REGIONAL, trains[batch] == TriggerKind.REGIONAL
        is_first = kinds[batch] >= TriggerKind.REGIONAL
        total = event_loss(answers[:, 0], in_train, unlabelled[batch])
        total = total + in_train * (_log_loss(answers[:, 1], is_first) + _log_loss(answers[:, 2], regional))
        if teacher:
            with torch.no_grad():
                taught = teacher(*inputs)[1][:, :3]
            total = functional.smooth_l1_loss(answers[:, :3], taught, reduction="none").sum(1)
        probabilities = torch.cat((in_bins, answers[:, 3:4]), 1).softmax(1)
        on_delay = _delay_loss(probabilities, delays_s[batch].float(), sigmas_s[batch].float())
        total = total + regional * on_delay
        depth = torch.bucketize(depths_km[batch].nan_to_num(0), torch.tensor(DEPTH_EDGES_KM))
        on_depth = functional.cross_entropy(answers[:, 4:], depth, reduction="none")
        return (total + _DEPTH_WEIGHT * (regional & depths_km[batch].isfinite()) * on_depth).mean()

    optimise(model, loss, steps, 4e-3, 0.15, start)
    return model


def _log_loss(log_odds: Tensor, is_so: Tensor) -> Tensor:
    return -functional.logsigmoid(torch.where(is_so, log_odds, -log_odds))


def _delay_loss(probabilities: Tensor, delay_s: Tensor, sigma_s: Tensor) -> Tensor:
    """Return the negative log likelihood of an uncertain delay. The last column is an S still to come."""
    edges_s = torch.tensor(EDGES_S[: probabilities.shape[1]], dtype=torch.float32)
    delay_s, sigma_s = delay_s.clamp(max=1e4)[:, None], sigma_s[:, None]
    miss = (((edges_s[1:] + edges_s[:-1]) / 2 - delay_s) / torch.hypot(sigma_s, edges_s.diff() / 2)).abs()
    fits = 0.95 * torch.exp(-(miss.clamp(max=12) ** 2) / 2) + 0.05 * torch.exp(-miss.clamp(max=100) / 2)
    later = torch.sigmoid((delay_s - edges_s[-1] + 0.3) / (0.6 * sigma_s))
    return -((probabilities * torch.cat((fits, later), 1)).sum(1) + 1e-4).log()


def _pooled(groups: Tensor, context: Tensor) -> Tensor:
    return torch.cat((groups.amax(1), groups[:, -1], context), 1)


def _convolve(layer: nn.Linear, rows: Tensor, dilation: int) -> Tensor:
    """Apply a layer to each row and its two neighbours, as the product does by laying them side by side."""
    kernel = layer.weight.reshape(layer.out_features, 1, 3, -1).permute(0, 3, 1, 2)
    image = rows[:, None].permute(0, 3, 1, 2)
    out = conv2d(image, kernel, layer.bias, padding=(0, dilation), dilation=(1, dilation))
    return out.permute(0, 2, 3, 1)[:, 0]
