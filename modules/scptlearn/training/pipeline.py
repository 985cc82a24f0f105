"""Runs the whole training, from labelled records to weights and thresholds.

The networks are trained once for each fold, without that fold's regions and stations, and once on all
records. The thresholds are fitted to the output of each fold's networks on the records that they did not see.
"""

import json
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scpt.analysis.fitted import FOLDER_VARIABLE, Fitted, fitted, write_fitted
from scpt.analysis.networks import loaded, weights
from scpt.model.errors import DataError
from scptlearn.training.capability.fit import fit_constants
from scptlearn.training.capability.trials import buried_trials
from scptlearn.training.data import folds
from scptlearn.training.data.corpus import Corpus
from scptlearn.training.data.examples import Table, concatenated
from scptlearn.training.data.records import LabelledRecord, find_sets, read_set
from scptlearn.training.fitting import fit_direction, fit_onset, fit_source
from scptlearn.training.fitting.optimisation import save, seed_one_thread
from scptlearn.training.parallel import in_parallel
from scptlearn.training.thresholds import criteria
from scptlearn.training.thresholds.held_out_runs import HeldOutRun, run_on

HELD_OUT = "held-out.json"
_COPIES_PER_JOB = 250


class Plan(NamedTuple):
    """The options of the command line. `scenes` is the number of augmented copies of records."""

    scenes: int
    folds: int
    seed: int
    jobs: int


def train(folder: Path, unused_sets: set[str], plan: Plan, output: Path, keep_folds: Path | None) -> None:
    """Train and write everything. The output is touched only once all of it has been made."""
    output.mkdir(parents=True, exist_ok=True)
    records = _read_records(folder, unused_sets, plan)
    scored_in = folds.assign(records, plan.folds)
    records = folds.marked(records, scored_in)
    held_out = [[r for r, own in zip(records, scored_in, strict=True) if own == k] for k in range(plan.folds)]
    tables = _make_examples(records, plan)
    with tempfile.TemporaryDirectory() as scratch:
        folders = [(keep_folds or Path(scratch)) / f"fold-{k}" for k in range(plan.folds)]
        whole = Path(scratch, "whole")
        _log(f"training on {len(tables['source']['kind']):,} signals")
        targets = [(whole, 0), *((each, 1 << k) for k, each in enumerate(folders))]
        list(in_parallel(lambda target: _fit_networks(tables, plan, *target), targets, plan.jobs))
        _log("fitting the thresholds")
        values = fit_thresholds(folders, held_out, plan)
        (values,) = in_parallel(partial(_fit_capability, records, whole), [values], plan.jobs)
        write_fitted(whole, values)
        for each, own in zip(folders, held_out, strict=True):
            paths = sorted({str(record.path.relative_to(folder)) for record in own})
            (each / HELD_OUT).write_text(json.dumps(paths, indent=0), encoding="utf-8")
        shutil.copytree(whole, output, dirs_exist_ok=True)
    _log(f"the weights and thresholds are in {output}")


def fit_thresholds(
    folders: Sequence[Path], held_out: Sequence[Sequence[LabelledRecord]], plan: Plan
) -> Fitted:
    """Give each fold the thresholds that the other folds' records yield, and return those of all records."""
    count = len(folders)
    values = [Fitted()] * (count + 1)

    def run(k: int) -> list[HeldOutRun]:
        _use(folders[k], values[k])
        return [run_on(record) for record in held_out[k]]

    def fit(
        step: Callable[[list[HeldOutRun], Fitted], Fitted], runs: list[list[HeldOutRun]], k: int
    ) -> Fitted:
        with tempfile.TemporaryDirectory() as scratch:
            _use(Path(scratch), values[k])
            return step([each for other in range(count) if other != k for each in runs[other]], values[k])

    for step in (criteria.fit_scores, criteria.fit_errors, criteria.fit_alerts):
        runs = list(in_parallel(run, range(count), plan.jobs))
        values = list(in_parallel(partial(fit, step, runs), range(count + 1), plan.jobs))
    for each, own in zip(folders, values, strict=False):
        write_fitted(each, own)
    return values[-1]


def _read_records(folder: Path, unused_sets: set[str], plan: Plan) -> list[LabelledRecord]:
    sets = find_sets(folder)
    if unknown := unused_sets - {each.name for each in sets}:
        raise DataError(f"{folder} has no set named {', '.join(sorted(unknown))}")
    _log("reading the records")
    used = [each for each in sets if each.name not in unused_sets]
    records = [record for found in in_parallel(read_set, used, plan.jobs) for record in found]
    regions = {record.set_name for record in records if record.kind == "events"}
    stations = {record.station for record in records if record.kind == "quiet"}
    if min(len(regions), len(stations)) < plan.folds:
        raise DataError(
            f"{plan.folds} folds need as many sets in events/ and stations in quiet/; "
            f"{folder} has {len(regions)} and {len(stations)}"
        )
    return records


def _make_examples(records: Sequence[LabelledRecord], plan: Plan) -> dict[str, Table]:
    _log(f"augmenting {len(records):,} records, and simulating")
    corpus = Corpus(records, np.random.default_rng(plan.seed))

    def make(first: int) -> dict[str, Table]:
        rng = np.random.default_rng([plan.seed, 1, first])
        return corpus.examples(min(_COPIES_PER_JOB, plan.scenes - first), rng)

    return concatenated(in_parallel(make, range(0, plan.scenes, _COPIES_PER_JOB), plan.jobs))


def _fit_networks(tables: dict[str, Table], plan: Plan, folder: Path, barred: int) -> None:
    seed_one_thread(plan.seed)
    rows = {name: np.flatnonzero(table["folds"] & barred == 0) for name, table in tables.items()}

    def steps(per_copy: float) -> int:
        return max(round(per_copy * plan.scenes), 200)

    onset = fit_onset.fit(tables["onset"], rows["onset"], steps(fit_onset.STEPS_PER_COPY))
    direction = fit_direction.fit(tables["direction"], rows["direction"], steps(fit_direction.STEPS_PER_COPY))
    odds = fit_onset.log_odds(onset, tables["source"])
    source = fit_source.fit(tables["source"], rows["source"], odds, steps(fit_source.STEPS_PER_COPY))
    folder.mkdir(parents=True, exist_ok=True)
    for name, model in {"onset": onset, "direction": direction, "source": source}.items():
        save(model, folder / f"{name}.npz")


def _fit_capability(records: Sequence[LabelledRecord], folder: Path, values: Fitted) -> Fitted:
    """Add the constants of the detection threshold. Records that cannot give them leave the defaults."""
    _use(folder, values)
    try:
        return fit_constants(buried_trials(records), values)
    except DataError as error:
        _log(f"{error}, so its constants keep their defaults")
        return values


def _use(folder: Path, values: Fitted) -> None:
    """Make this process analyse with a folder's weights, and with these thresholds."""
    write_fitted(folder, values)
    os.environ[FOLDER_VARIABLE] = str(folder)
    for kept in (fitted, weights, loaded):
        kept.cache_clear()


def _log(text: str) -> None:
    print(time.strftime("%H:%M:%S"), text, file=sys.stderr, flush=True)
