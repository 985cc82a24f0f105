"""Trials that stand in for a real station with both explosions and earthquakes."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import product
from operator import attrgetter

import numpy as np

from scpt.config.type_model import ALIKE_DELAY, ALIKE_SNR, SURE, describe, probability_of
from scptlearn.calibration.source_types import _default_sign, learn_types

BLASTS = "wyoming_blasts", "fennoscandia_blasts", "hukkakero_kev", "dprk"
FEATURES = "P/S 4 Hz", "rg", "ripple"
CRUST_KM, LARGEST_ML, MIN_ALIKE = 35, 4, 3


def types(recordings):
    regions = {
        name: [one for one in recordings.pooled(name) if describe(one.pick)] for name in recordings.sets
    }
    earthquakes = {
        name: [
            one for one in regions[name] if one.known.type == "earthquake" and one.known.depth_km <= CRUST_KM
        ]
        for name in sorted(regions)
        if any(one.known.type == "earthquake" for one in recordings.pooled(name))
    }
    _against_other_regions(
        regions["wyoming_blasts"], {name: _small(each) for name, each in earthquakes.items()}
    )
    _with_false_labels(_small(regions["ridgecrest"]))
    print("the share of like earthquakes that a blast's feature exceeds, and the records")
    described = [describe(one.pick) for each in earthquakes.values() for one in each]
    for name in BLASTS:
        blasts = [describe(one.pick) for one in regions[name] if one.known.type == "explosion"]
        print(f"{name:20}", *(f"{each}: {_share_exceeded(each, blasts, described):12}" for each in FEATURES))


def _small(measurements):
    return [one for one in measurements if (one.known.ml or 0) < LARGEST_ML]


def _against_other_regions(blasts, earthquakes):
    """Leave out each blast with each third of the regions, as the result depends much on the pairing."""
    events, counts = sorted({one.known.event_id for one in blasts}), defaultdict(Counter)
    for event, third in product(events, range(3)):
        left_out = list(earthquakes)[third::3]
        taught = [one for one in blasts if one.known.event_id != event]
        tried = [one for one in blasts if one.known.event_id == event]
        for name, measurements in earthquakes.items():
            (tried if name in left_out else taught).extend(measurements)
        model = learn_types(sorted(taught, key=lambda one: one.pick.time))[0]
        counts["models"]["kept" if model else "none"] += 1
        for one in tried:
            signal, own = describe(one.pick), counts[one.known.type]
            own["records"] += 1
            if model and model.has_seen(signal):
                probability = probability_of(sum(model.log_odds(signal).values()))
                learned = (probability >= SURE) - (probability <= 1 - SURE)
                own["that a model held for"] += 1
                for rule, sign in (("default", _default_sign(one)), ("learned", learned)):
                    is_right = (sign > 0) == (one.known.type == "explosion")
                    own[f"{rule} {'right' if is_right else 'wrong'}"] += sign != 0
    for kind, own in counts.items():
        print(kind, dict(own))


def _with_false_labels(earthquakes):
    """Count the models that are kept although the labels say nothing of the source."""
    random, sensors, kept = np.random.default_rng(0), defaultdict(list), defaultdict(list)
    for one in earthquakes:
        sensors[one.pick.sensor].append(one)
    for own in sensors.values():
        for _ in range(5):
            kept["at random"].append(_is_kept(own, [random.choice([True, False]) for _ in own]))
        for key in ("ml", "distance_km"):
            values = np.array([attrgetter(key)(one.known) for one in own])
            kept["by size or distance"].append(_is_kept(own, values < np.median(values)))
    for how, outcomes in kept.items():
        print(f"earthquakes called blasts {how}: {sum(outcomes)} of {len(outcomes)} models kept")


def _is_kept(measurements, are_blasts):
    labelled = [
        replace(one, known=replace(one.known, type="explosion" if is_blast else "earthquake"))
        for one, is_blast in zip(measurements, are_blasts, strict=True)
    ]
    return bool(learn_types(labelled)[1][0].kept)


def _share_exceeded(feature, blasts, earthquakes):
    rows = [
        (one.log_delay, one.log_snr, one.features[feature]) for one in earthquakes if feature in one.features
    ]
    delays, snrs, values = np.array(rows).T
    shares = []
    for one in (each for each in blasts if feature in each.features):
        alike = (abs(delays - one.log_delay) <= ALIKE_DELAY) & (abs(snrs - one.log_snr) <= ALIKE_SNR)
        if alike.sum() >= MIN_ALIKE:
            shares.append(np.mean(values[alike] < one.features[feature]))
    return f"{np.mean(shares):.2f} ({len(shares)})" if shares else "none"
