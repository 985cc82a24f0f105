"""Decides how many scenes of each kind the networks learn from, and how each is varied."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from scptlearn import synthetic
from scptlearn.synthetic.sources import trace
from scptlearn.training import noise, simulation, variation
from scptlearn.training.examples import Examples, Table
from scptlearn.training.records import Record
from scptlearn.training.rendering import laid_on
from scptlearn.training.scene import Label, Scene, log_uniform
from scptlearn.training.variation import AFTER_S, BEFORE_S
from scptlearn.training.wavelets import with_wavelets

_NOISE_S = 1200.0
_LEAST_TO_SUM = 4.3  # a smaller earthquake has no long periods above the noise


class Corpus:
    def __init__(self, records: Sequence[Record], rng: Generator) -> None:
        self._records = [record for record in records if record.kind != "quiet"]
        self._materials = [variation.lengthen(record.scene, rng) for record in self._records]
        self._bank = noise.NoiseBank([record for record in records if record.kind == "quiet"])
        self._weights = _weights(self._records)
        self._folds = np.array([record.scene.folds for record in self._records])
        self._stations = np.array([record.station for record in self._records])
        self._rates_hz = np.array([record.scene.rate_hz for record in self._records])

    def examples(self, count: int, rng: Generator) -> dict[str, Table]:
        """Measure `count` variations of the records, and simulated scenes and noise in proportion."""
        examples = Examples(rng)
        shares = {
            self._varied: 1.0,
            self._simulated: 0.9,
            _plain: 0.1,
            self._textbook: 0.2,
            self._noise: 0.2,
        }
        for make, share in shares.items():
            for _ in range(math.ceil(count * share)):
                examples.add(variation.at_another_sensor(make(rng), rng))
        return examples.tables()

    def _varied(self, rng: Generator) -> Scene:
        choice = rng.choice(len(self._weights), p=self._weights)
        record, material = self._records[choice], self._materials[choice]
        scene, draw = material.scene, rng.random()
        if record.kind == "events" and _LEAST_TO_SUM <= record.number("magnitude") < 6.5 and draw < 0.2:
            scene = variation.ruptured(scene, log_uniform(rng, 4, 35), rng)
            scene = variation.clipped(scene, log_uniform(rng, 0.03, 1)) if rng.random() < 0.35 else scene
        elif draw < 0.35:
            own = replace(scene, motion=noise.steady(material.noise, scene.motion.shape[1], rng))
            scene = variation.buried(scene, own, rng)
        elif draw < 0.6:
            scene = variation.decimated(scene, 45)
            scene = variation.buried(scene, self._background(scene, rng), rng)
        elif draw < 0.82:
            scene = variation.joined(scene, self._partner(choice, rng), rng)
        return variation.stretched(scene, log_uniform(rng, 0.7, 1.4)) if rng.random() < 0.8 else scene

    def _partner(self, choice: int, rng: Generator) -> Scene:
        """Return a record of about the same rate, which bars the scene from no further fold.

        Half of them are from the same station, as an aftershock would be.
        """
        alike = self._folds & ~self._folds[choice] == 0
        alike &= abs(np.log(self._rates_hz / self._rates_hz[choice])) < 0.3
        alike &= (self._stations == self._stations[choice]) | (rng.random() < 0.5)
        weights = self._weights * alike
        return self._materials[rng.choice(len(weights), p=weights / weights.sum())].scene

    def _background(self, like: Scene, rng: Generator, real_share: float = 1.0) -> Scene:
        size = like.motion.shape[1]
        real = self._bank.piece(size, like.rate_hz, rng, like.folds) if rng.random() < real_share else None
        return real or noise.ambient(size, like.rate_hz, rng)

    def _simulated(self, rng: Generator) -> Scene:
        def on_noise(background: Scene) -> Scene:
            source = simulation.distant(rng) if rng.random() < 0.18 else simulation.regional(rng)
            scene = laid_on(background, source, BEFORE_S, rng)
            if source.magnitude > 5.5 and source.straight_km < 700 and rng.random() < 0.3:
                return variation.clipped(scene, log_uniform(rng, 0.02, 1))
            return scene

        scene = on_noise(self._background(_blank(BEFORE_S + AFTER_S, 40.0), rng, 0.6))
        if rng.random() < 0.12:
            second = on_noise(self._background(scene, rng, 0.0))
            scene = variation.joined(scene, variation.turned(second, rng.uniform(0, 360)), rng)
        return scene

    def _textbook(self, rng: Generator) -> Scene:
        scene = self._background(_blank(BEFORE_S + AFTER_S, float(rng.choice((40, 100)))), rng, 0.0)
        if rng.random() < 0.5:
            scene = replace(scene, motion=rng.standard_normal(scene.motion.shape, np.float32))
        if rng.random() < 0.55:
            return with_wavelets(scene, BEFORE_S, 0.8, rng)
        # The next source's P comes where the first one's S might.
        scene = variation.turned(with_wavelets(scene, BEFORE_S, 0.2, rng), rng.uniform(0, 360))
        return with_wavelets(scene, BEFORE_S + log_uniform(rng, 4, 130), 0.5, rng)

    def _noise(self, rng: Generator) -> Scene:
        scene = self._background(_blank(_NOISE_S, float(rng.choice((20, 30, 40, 40, 40, 50, 70)))), rng, 0.95)
        if rng.random() < 0.35:  # under other steady noise, the same bursts stand out in other bands
            veil = noise.ambient(scene.motion.shape[1], scene.rate_hz, rng)
            margin = (veil.energy(100, 130) / scene.energy(100, 130)).max()
            gain = np.float32(math.sqrt(log_uniform(rng, 1, 30) / margin))
            scene = replace(scene, motion=scene.motion + gain * veil.motion)
        draw = rng.random()
        if draw < 0.3:
            added = noise.with_glitches(scene, rng) if draw < 0.15 else noise.with_activity(scene, rng)
            scene = replace(added, unlabelled=0.01)
        return scene


def _plain(rng: Generator) -> Scene:
    """Draw from the package's simpler generator too, so that the habits of one simulation teach nothing."""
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
    return Scene(record.motion.astype(np.float32), record.sensor.rate_hz, (label,))


def _blank(duration_s: float, rate_hz: float) -> Scene:
    return Scene(np.empty((3, round(duration_s * rate_hz)), np.float32), rate_hz)


def _weights(records: Sequence[Record]) -> np.ndarray:
    """Keep one station, event or region from ruling, and give distant earthquakes a seventh of the draws."""
    keys = [(each.station, each.row["origin_time"], each.set_name) for each in records]
    counts = [Counter(column) for column in zip(*keys, strict=True)]
    weights = np.array([math.prod(c[k] ** -0.25 for c, k in zip(counts, key, strict=True)) for key in keys])
    distant = np.array([each.kind == "distant" for each in records])
    if distant.any():
        weights[distant] *= weights[~distant].sum() / weights[distant].sum() / 6
    return weights / weights.sum()
