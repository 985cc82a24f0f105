"""The compiled networks against plain NumPy statements of them."""

import numpy as np
import pytest
from scipy import special

from scpt.analysis import layers
from scpt.analysis.detection import onset_score
from scpt.analysis.direction import backazimuth, windows
from scpt.analysis.features import envelopes
from scpt.analysis.fitted import fitted
from scpt.analysis.networks import Architecture, Evaluation, Input, Layer, Network, weights
from scpt.analysis.source import network

RELU, LINEAR = 0.0, -np.inf


def noise(*shape):
    return np.random.default_rng(shape).normal(size=shape).astype(np.float32)


def neighbours(rows, dilation):
    padded = np.pad(rows, ((dilation, dilation), (0, 0)))
    return np.hstack([padded[tap * dilation :][: len(rows)] for tap in range(3)])


def plain(scorer, name, inputs, floor=RELU):
    arrays = weights(scorer)
    return np.maximum(inputs.astype(float) @ arrays[f"{name}.weight"] + arrays[f"{name}.bias"], floor)


@pytest.mark.parametrize(("rows", "width", "columns"), [(1, 3, 1), (6, 22, 32), (41, 32, 70)])
@pytest.mark.parametrize(("dilation", "floor"), [(0, LINEAR), (1, RELU), (16, LINEAR)])
def test_a_layer_of_any_shape_is_a_product(rows, width, columns, dilation, floor):
    inputs = noise(rows, width)
    spread = neighbours(inputs, dilation) if dilation else inputs
    arrays = {"x.weight": noise(spread.shape[1], columns), "x.bias": noise(columns)}
    layer = Layer("x", "inputs", layers.RELU if floor == RELU else layers.LINEAR, dilation=dilation)
    evaluation = Evaluation(Network(Architecture("any", rows, (Input("inputs", width),), (layer,)), arrays))
    evaluation["inputs"][:] = inputs
    evaluation.run(rows)
    expected = np.maximum(spread @ arrays["x.weight"] + arrays["x.bias"], floor)
    assert evaluation["x"][:, :columns] == pytest.approx(expected, abs=1e-4)


class GivenEnvelopes:
    def __init__(self, rows, summary):
        self.key, self.rows, self.summary = object(), rows, summary

    def describe_into(self, first, bins, rows, summary):
        rows[first:bins], summary[0, :-1] = self.rows[first:bins], self.summary


def test_an_update_is_the_same_whichever_came_before_it():
    inputs = noise(len(envelopes.DELAYS_S), envelopes.BIN_SIZE) / 3, noise(envelopes.SUMMARY_SIZE) / 3
    followed = GivenEnvelopes(*inputs)
    for bins in (52, 60, 64, 132, 56, 8, 100, 100, 104):
        kept, fresh = (network.predict(each, bins, 2.0, None) for each in (followed, GivenEnvelopes(*inputs)))
        assert (kept[:3], kept.depths) == (fresh[:3], fresh.depths)
        assert np.array_equal(kept.delays, fresh.delays)


def test_the_onset_network_is_as_stated():
    features = noise(2 * onset_score.ARCHITECTURE.longest + 1, onset_score.SIZE) / 3
    hidden = plain("onset", "second", plain("onset", "first", features))
    assert onset_score.score(features, None) == pytest.approx(
        plain("onset", "last", hidden, LINEAR)[:, 0], abs=1e-3
    )


@pytest.mark.parametrize("bins", [4, envelopes.P_BINS, len(envelopes.DELAYS_S)])
def test_the_source_network_is_as_stated(bins):
    rows, summary = noise(bins, envelopes.BIN_SIZE) / 3, noise(envelopes.SUMMARY_SIZE) / 3
    context = plain("source", "summary", np.append(summary, 2 / network.ONSET_RANGE))

    def gist():
        return np.concatenate((groups.max(0), groups[-1], context))

    fine = plain("source", "entry", rows)
    fine += plain("source", "fine", neighbours(fine, 1))
    groups = plain("source", "down", fine.reshape(bins // envelopes.GROUP, -1))
    for depth, dilation in enumerate(network.DILATIONS):
        if depth == len(network.DILATIONS) - 2:
            groups += plain("source", "whole", gist(), LINEAR)
        groups += plain("source", f"block{depth}", neighbours(groups, dilation))
    fine += plain("source", "up", groups, LINEAR).reshape(fine.shape)
    in_bins = plain("source", "exit", plain("source", "sharpen", neighbours(fine, 1)), LINEAR)[:, 0]
    answers = plain("source", "answers", plain("source", "head", gist()), LINEAR)
    train, leading, regional, pending, *depths = answers
    first = special.logit(special.expit(train) * special.expit(leading))

    answer = network.predict(GivenEnvelopes(rows, summary), bins, 2.0, None)
    assert answer[:3] == pytest.approx((train, first, special.expit(regional)), abs=1e-3)
    assert answer.delays == pytest.approx(special.softmax([*in_bins, pending])[:-1], rel=1e-3)
    assert answer.depths == pytest.approx(special.softmax(depths), rel=1e-3)


@pytest.mark.parametrize("bands", [5, len(windows.ONSET_BANDS_HZ)])
def test_the_direction_network_is_as_stated(bands):
    count = 7 * bands
    ways, axes = np.exp(1j * (1 + noise(2, count)))
    vectors = (np.float32([each.real, each.imag]).T.copy() for each in (ways, axes))
    features, of_band = noise(count, windows.SIZE) / 3, np.repeat(np.arange(bands), 7)
    emergences_deg = 40 + 9 * noise(count)
    slopes = np.sin(np.radians(2 * emergences_deg)), np.cos(np.radians(2 * emergences_deg))
    given = windows.WindowEstimates(np.column_stack((features, *vectors, *slopes)), of_band)

    hidden = plain("direction", "window", features)
    first = np.logaddexp(0, plain("direction", "first", hidden, LINEAR)[:, 0])
    agreed = first @ ways
    along, axis_along = (np.cos(np.angle(each / agreed)) for each in (ways, axes))
    unanimity = np.full(count, abs(agreed) / first.sum())
    hidden = plain(
        "direction", "context", np.column_stack((hidden, along, along**2, axis_along**2, unanimity))
    )
    direct, axial = np.logaddexp(0, plain("direction", "second", hidden, LINEAR)).T
    own, shares = direct * ways + axial * axis_along * axes, direct / direct.sum()
    gist = np.append(shares @ hidden, [np.log(abs(own.sum())), abs(own.sum()) / (direct + axial).sum()])
    (log_sigma,) = plain("direction", "sigma", plain("direction", "summary", gist), LINEAR)
    stated_deg = np.degrees(np.exp(log_sigma)) * fitted().direction_factor
    sigma_deg = min(np.hypot(stated_deg, backazimuth.MIN_SIGMA_DEG), 104)
    emergence = shares @ emergences_deg

    estimates = backazimuth.combine(given, None)
    assert estimates.sigma_deg == pytest.approx(sigma_deg, rel=1e-3)
    unit = abs(own.sum()) * np.radians(sigma_deg) ** 2
    assert estimates.bands[:bands] == pytest.approx(own.reshape(bands, -1).sum(1) / unit, rel=3e-3)
    assert not estimates.bands[bands:].any()
    assert estimates.emergence_deg == pytest.approx(emergence, rel=1e-3)
    scatter = np.sqrt(shares @ (emergences_deg - emergence) ** 2)
    assert estimates.emergence_sigma_deg == pytest.approx(np.hypot(scatter, 3), rel=1e-3)
