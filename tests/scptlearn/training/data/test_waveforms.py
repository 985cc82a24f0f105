"""The labels of simulated and augmented waveforms must stay true, or the networks learn what is false."""

from dataclasses import replace

import numpy as np
import pytest

from scpt.earth.travel_times import load_model
from scptlearn.training.data import augmentation, simulation
from scptlearn.training.data.examples import Examples, TriggerKind
from scptlearn.training.data.rendering import with_source
from scptlearn.training.data.waveform import Waveform

P_S = 130.0


def simulated(seed, **given):
    rng = np.random.default_rng(seed)
    noise = Waveform(rng.standard_normal((3, 430 * 40), np.float32), 40.0)
    return with_source(noise, simulation.regional(rng, **given), P_S, rng)


def rise_at(waveform, time_s):
    return (waveform.energy(time_s, time_s + 4) / waveform.energy(time_s - 4.5, time_s - 0.5)).max()


@pytest.mark.parametrize(("distance_km", "depth_km"), [(40, 8), (300, 10), (550, 145), (1200, 15)])
def test_crusts_drawn_by_lot_scatter_round_the_standard_one(distance_km, depth_km):
    rng = np.random.default_rng(0)
    delays_s = [simulation.regional(rng, distance_km, depth_km).delay_s for _ in range(60)]
    assert np.median(delays_s) == pytest.approx(load_model().at(depth_km).delay("S", distance_km), rel=0.08)
    assert 0.02 < np.std(np.log(delays_s)) < 0.1


def test_one_seed_gives_one_waveform():
    assert np.array_equal(simulated(1).motion, simulated(1).motion)
    assert not np.array_equal(simulated(1).motion, simulated(2).motion)


@pytest.mark.parametrize(
    "vary",
    [
        lambda waveform, rng: augmentation.stretched(waveform, 1.35),
        lambda waveform, rng: augmentation.decimated(waveform, 20),
        lambda waveform, rng: augmentation.ruptured(waveform, 15, rng),
        lambda waveform, rng: (
            augmentation.lengthen(replace(waveform, motion=waveform.motion[:, :7000]), rng).waveform
        ),
    ],
)
def test_an_augmented_waveform_has_its_p_where_its_label_says(vary):
    waveform = vary(simulated(3, distance_km=150, depth_km=10, magnitude=5), np.random.default_rng(0))
    p_s = waveform.labels[0].p_s
    assert rise_at(waveform, p_s) > 100
    assert rise_at(waveform, p_s - 4.5) < 5


def test_a_waveform_added_to_another_keeps_both_labels_and_both_bars():
    first, second = (
        replace(simulated(seed, distance_km=60, depth_km=10, magnitude=4), folds=seed) for seed in (1, 2)
    )
    both = augmentation.joined(first, second, np.random.default_rng(0))
    assert (both.folds, both.labels[0]) == (3, first.labels[0])
    assert both.labels[1].s_s - both.labels[1].p_s == pytest.approx(second.labels[0].s_s - P_S)


def test_only_the_trigger_on_p_becomes_an_example_of_a_source():
    waveform = simulated(3, distance_km=150, depth_km=10, magnitude=5)
    examples = Examples(np.random.default_rng(0))
    examples.add(waveform)
    onsets, sources = (examples.tables()[name] for name in ("onset", "source"))
    assert np.count_nonzero(onsets["kind"] == TriggerKind.REGIONAL) == 1
    assert TriggerKind.LATER_PHASE in onsets["kind"]
    (delay_s,) = sources["delay_s"][sources["kind"] == TriggerKind.REGIONAL]
    assert delay_s == pytest.approx(waveform.labels[0].s_s - P_S, abs=1)


def test_a_later_trigger_of_the_p_train_is_no_first_p_but_teaches_its_source():
    examples = Examples(np.random.default_rng(0))
    for seed in range(20):
        examples.add(simulated(seed, distance_km=400, depth_km=10, magnitude=5))
    sources = examples.tables()["source"]
    later = (sources["train"] == TriggerKind.REGIONAL) & (sources["kind"] == TriggerKind.LATER_PHASE)
    assert np.count_nonzero(later) > 3
    assert sources["delay_s"][later] == pytest.approx(43, rel=0.2)
    assert np.isinf(sources["delay_s"][sources["train"] == TriggerKind.NOISE]).all()


def test_the_noise_of_a_second_record_does_not_bury_the_first_p():
    first = simulated(1, distance_km=60, depth_km=10, magnitude=4)
    noisy = replace(first, motion=np.random.default_rng(0).standard_normal(first.motion.shape, np.float32))
    second = augmentation.buried(first, noisy, np.random.default_rng(1))
    joined = (augmentation.joined(first, second, np.random.default_rng(seed)) for seed in range(20))
    assert min(rise_at(each, P_S) for each in joined) > 2
