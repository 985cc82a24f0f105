"""Draws the waveforms that the networks learn from: how many of each kind, and how each is augmented."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from scptlearn import synthetic
from scptlearn.synthetic.sources import trace
from scptlearn.training.data import augmentation, noise, simulation
from scptlearn.training.data.augmentation import AFTER_S, BEFORE_S
from scptlearn.training.data.examples import Examples, Table
from scptlearn.training.data.records import LabelledRecord
from scptlearn.training.data.rendering import with_source, with_wavelets
from scptlearn.training.data.waveform import Label, Waveform, log_uniform

_MIX = 1.0, 0.9, 0.1, 0.2, 0.2  # the proportions of augmented, simulated, synthetic, wavelet and noise data
_NOISE_S = 1200.0
_MIN_MAGNITUDE_TO_SUM = 4.3  # an earthquake of a smaller magnitude has no long periods above the noise


class Corpus:
    def __init__(self, records: Sequence[LabelledRecord], rng: Generator) -> None:
        self._records = [record for record in records if record.kind != "quiet"]
        self._lengthened = [augmentation.lengthen(record.waveform, rng) for record in self._records]
        self._bank = noise.NoiseBank([record for record in records if record.kind == "quiet"])
        self._weights = _weights(self._records)
        self._folds = np.array([record.waveform.folds for record in self._records])
        self._stations = np.array([record.station for record in self._records])
        self._rates_hz = np.array([record.waveform.rate_hz for record in self._records])

    def examples(self, count: int, rng: Generator) -> dict[str, Table]:
        """Measure `count` augmented records, and simulated waveforms and noise in proportion."""
        examples = Examples(rng)
        makers = self._augmented, self.simulated, _synthetic, self._textbook, self._noise
        for make, share in zip(makers, _MIX, strict=True):
            for _ in range(math.ceil(count * share)):
                examples.add(augmentation.at_another_sensor(make(rng), rng))
        return examples.tables()

    def _augmented(self, rng: Generator) -> Waveform:
        choice = rng.choice(len(self._weights), p=self._weights)
        record, lengthened = self._records[choice], self._lengthened[choice]
        waveform, draw = lengthened.waveform, rng.random()
        if (
            record.kind == "events"
            and _MIN_MAGNITUDE_TO_SUM <= record.number("magnitude") < 6.5
            and draw < 0.2
        ):
            waveform = augmentation.ruptured(waveform, log_uniform(rng, 4, 35), rng)
            if rng.random() < 0.35:
                waveform = augmentation.clipped(waveform, log_uniform(rng, 0.03, 1))
        elif draw < 0.35:
            own = replace(waveform, motion=noise.steady(lengthened.noise, waveform.motion.shape[1], rng))
            waveform = augmentation.buried(waveform, own, rng)
        elif draw < 0.6:
            waveform = augmentation.decimated(waveform, 45)
            waveform = augmentation.buried(waveform, self._background(waveform, rng), rng)
        elif draw < 0.82:
            waveform = augmentation.joined(waveform, self._partner(choice, rng), rng)
        if rng.random() < 0.8:
            return augmentation.stretched(waveform, log_uniform(rng, 0.7, 1.4))
        return waveform

    def _partner(self, choice: int, rng: Generator) -> Waveform:
        """Return a record of about the same rate, which bars the waveform from no further fold.

        Half of them are from the same station, as an aftershock would be.
        """
        alike = self._folds & ~self._folds[choice] == 0
        alike &= abs(np.log(self._rates_hz / self._rates_hz[choice])) < 0.3
        alike &= (self._stations == self._stations[choice]) | (rng.random() < 0.5)
        weights = self._weights * alike
        return self._lengthened[rng.choice(len(weights), p=weights / weights.sum())].waveform

    def _background(self, like: Waveform, rng: Generator, real_share: float = 1.0) -> Waveform:
        size = like.motion.shape[1]
        real = self._bank.piece(size, like.rate_hz, rng, like.folds) if rng.random() < real_share else None
        return real or noise.ambient(size, like.rate_hz, rng)

    def simulated(self, rng: Generator) -> Waveform:
        def on_noise(background: Waveform) -> Waveform:
            source = simulation.distant(rng) if rng.random() < 0.18 else simulation.regional(rng)
            waveform = with_source(background, source, BEFORE_S, rng)
            if source.magnitude > 5.5 and source.straight_km < 700 and rng.random() < 0.3:
                return augmentation.clipped(waveform, log_uniform(rng, 0.02, 1))
            return waveform

        waveform = on_noise(self._background(_blank(BEFORE_S + AFTER_S, 40.0), rng, 0.6))
        if rng.random() < 0.12:
            second = on_noise(self._background(waveform, rng, 0.0))
            waveform = augmentation.joined(waveform, augmentation.rotated(second, rng.uniform(0, 360)), rng)
        return waveform

    def disturbed(self, rng: Generator) -> Waveform:
        """Return noise with the bursts of traffic and machines, or with glitches."""
        waveform = self._background(_blank(_NOISE_S, 40.0), rng)
        return (noise.with_activity if rng.random() < 0.75 else noise.with_glitches)(waveform, rng)

    def _textbook(self, rng: Generator) -> Waveform:
        waveform = self._background(_blank(BEFORE_S + AFTER_S, float(rng.choice((40, 100)))), rng, 0.0)
        if rng.random() < 0.5:
            waveform = replace(waveform, motion=rng.standard_normal(waveform.motion.shape, np.float32))
        if rng.random() < 0.55:
            return with_wavelets(waveform, BEFORE_S, 0.8, rng)
        # The next source's P comes where the first one's S might.
        waveform = augmentation.rotated(with_wavelets(waveform, BEFORE_S, 0.2, rng), rng.uniform(0, 360))
        return with_wavelets(waveform, BEFORE_S + log_uniform(rng, 4, 130), 0.5, rng)

    def _noise(self, rng: Generator) -> Waveform:
        rate_hz = float(rng.choice((20, 30, 40, 40, 40, 50, 70)))
        waveform = self._background(_blank(_NOISE_S, rate_hz), rng, 0.95)
        if rng.random() < 0.35:  # under other steady noise, the same bursts stand out in other bands
            added_noise = noise.ambient(waveform.motion.shape[1], waveform.rate_hz, rng)
            margin = (added_noise.energy(100, 130) / waveform.energy(100, 130)).max()
            gain = np.float32(math.sqrt(log_uniform(rng, 1, 30) / margin))
            waveform = replace(waveform, motion=waveform.motion + gain * added_noise.motion)
        draw = rng.random()
        if draw < 0.3:
            added = noise.with_glitches(waveform, rng) if draw < 0.15 else noise.with_activity(waveform, rng)
            waveform = replace(added, unlabelled=0.01)
        return waveform


def _synthetic(rng: Generator) -> Waveform:
    """Draw from the demo's simpler generator too, so that the habits of one simulation teach nothing."""
    deep = rng.random() < 0.15
    source = synthetic.Source.towards(
        0.0,
        log_uniform(rng, 5 if rng.random() < 0.3 else 100, 1450),
        synthetic.START,
        depth_km=round(rng.uniform(60, 180) if deep else rng.uniform(0, 25)),
        magnitude=rng.uniform(2, 5.5),
        blast=not deep and rng.random() < 0.25,
        snr=log_uniform(rng, 4, 500),
    )
    start = round(trace(source, synthetic.MALYN).p_time - BEFORE_S)
    seed = int(rng.integers(2**32))
    record = synthetic.synthesize([source], start=start, duration_s=BEFORE_S + AFTER_S, seed=seed)
    p_s, s_s = record.truths[0].p_time - start, record.truths[0].s_time - start
    label = Label(p_s, s_s, 0.1 + 0.015 * (s_s - p_s), depth_km=source.depth_km, simulated=True)
    return Waveform(record.motion.astype(np.float32), record.sensor.rate_hz, (label,))


def _blank(duration_s: float, rate_hz: float) -> Waveform:
    return Waveform(np.empty((3, round(duration_s * rate_hz)), np.float32), rate_hz)


def _weights(records: Sequence[LabelledRecord]) -> np.ndarray:
    """Keep one station, event or region from dominating, and give distant events a seventh of the draws."""
    if not records:
        return np.empty(0)
    keys = [(each.station, each.row["origin_time"], each.set_name) for each in records]
    counts = [Counter(column) for column in zip(*keys, strict=True)]
    weights = np.array([math.prod(c[k] ** -0.25 for c, k in zip(counts, key, strict=True)) for key in keys])
    distant = np.array([each.kind == "distant" for each in records])
    if distant.any():
        weights[distant] *= weights[~distant].sum() / weights[distant].sum() / 6
    return weights / weights.sum()
