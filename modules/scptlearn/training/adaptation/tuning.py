"""Trains the three networks on from their usual weights."""

import io

import numpy as np

from scpt.config.weights import read_arrays
from scptlearn.training.adaptation.scale import Networks
from scptlearn.training.data.examples import Table
from scptlearn.training.fitting import fit_direction, fit_onset, fit_source
from scptlearn.training.fitting.optimisation import loaded, save, seed_one_thread

STEPS = 1000


def tuned(tables: dict[str, Table], usual: Networks, has_noise: bool, seed: int, barred: int) -> Networks:
    """Learn from the examples that are barred from none of these folds.

    Without real noise to learn from, networks grow eager for it. So they then learn nothing about detection.
    """
    seed_one_thread(seed)
    rows = {name: np.flatnonzero(table["folds"] & barred == 0) for name, table in tables.items()}
    start = {name: read_arrays(io.BytesIO(data)) for name, data in usual.items()}
    # The source network must work with the usual onset network too, as either may be kept alone.
    odds = fit_onset.log_odds(loaded(fit_onset.OnsetNetwork(), start["onset"]).eval(), tables["source"])
    teacher = None if has_noise else loaded(fit_source.SourceNetwork(), start["source"]).eval()
    models = {
        "direction": fit_direction.fit(tables["direction"], rows["direction"], STEPS, start["direction"]),
        "source": fit_source.fit(tables["source"], rows["source"], odds, STEPS, start["source"], teacher),
    }
    if has_noise:
        models["onset"] = fit_onset.fit(tables["onset"], rows["onset"], STEPS, start["onset"])
    files = {name: io.BytesIO() for name in models}
    for name, model in models.items():
        save(model, files[name])
    return {name: file.getvalue() for name, file in files.items()}
