"""From labelled records to weights and thresholds.

The networks are trained once for each fold, without that fold's regions and stations, and once on all
records. The thresholds are fitted to what each fold's networks make of the records that they did not see.
"""

import json
import multiprocessing
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import torch

from scpt.analysis.fitted import FILE_NAME, FOLDER_VARIABLE, VERSION, Fitted, fitted
from scpt.analysis.networks import layers, weights
from scpt.model.errors import DataError
from scptlearn.training import fit_direction, fit_onset, fit_source, folds, thresholds
from scptlearn.training.corpus import Corpus
from scptlearn.training.examples import Table, concatenated
from scptlearn.training.fitting import save
from scptlearn.training.records import Record, find_sets, read_set
from scptlearn.training.trials import Trial, try_records

HELD_OUT = "held-out.json"
_SCENES_A_JOB = 250
_T = TypeVar("_T")
_work: Callable[[Any], Any]  # what a forked process does; it inherits this, and all the data, without a copy


@dataclass(frozen=True)
class Plan:
    scenes: int
    folds: int
    seed: int
    jobs: int


def train(folder: Path, left_out: set[str], plan: Plan, output: Path, keep_folds: Path | None) -> None:
    """The output is touched only once everything has been made."""
    output.mkdir(parents=True, exist_ok=True)
    records = _read(folder, left_out, plan)
    scored_in = folds.assign(records, plan.folds)
    records = folds.marked(records, scored_in)
    held_out = [[r for r, own in zip(records, scored_in, strict=True) if own == k] for k in range(plan.folds)]
    tables = _examples(records, plan)
    with tempfile.TemporaryDirectory() as scratch:
        folders = [(keep_folds or Path(scratch)) / f"fold-{k}" for k in range(plan.folds)]
        whole = Path(scratch, "whole")
        _say(f"training on {len(tables['source']['kind']):,} signals")
        targets = [(whole, 0), *((each, 1 << k) for k, each in enumerate(folders))]
        list(_side_by_side(lambda target: _fit_networks(tables, plan, *target), targets, plan))
        _say("fitting the thresholds")
        _write(whole, fit_thresholds(folders, held_out, plan))
        for each, own in zip(folders, held_out, strict=True):
            paths = sorted({str(record.path.relative_to(folder)) for record in own})
            (each / HELD_OUT).write_text(json.dumps(paths, indent=0), encoding="utf-8")
        shutil.copytree(whole, output, dirs_exist_ok=True)
    _say(f"the weights and thresholds are in {output}")


def fit_thresholds(folders: Sequence[Path], held_out: Sequence[Sequence[Record]], plan: Plan) -> Fitted:
    """Give each fold the thresholds that the other folds' records yield, and return those of all records."""
    count = len(folders)
    values = [Fitted()] * (count + 1)

    def trial(k: int) -> list[Trial]:
        _use(folders[k], values[k])
        return try_records(held_out[k])

    def fit(step: Callable[[list[Trial], Fitted], Fitted], trials: list[list[Trial]], k: int) -> Fitted:
        with tempfile.TemporaryDirectory() as scratch:
            _use(Path(scratch), values[k])
            return step([each for other in range(count) if other != k for each in trials[other]], values[k])

    for step in (thresholds.fit_scores, thresholds.fit_errors, thresholds.fit_alerts):
        trials = list(_side_by_side(trial, range(count), plan))
        values = list(_side_by_side(partial(fit, step, trials), range(count + 1), plan))
    for each, own in zip(folders, values, strict=False):
        _write(each, own)
    return values[-1]


def _read(folder: Path, left_out: set[str], plan: Plan) -> list[Record]:
    sets = find_sets(folder)
    if unknown := left_out - {each.name for each in sets}:
        raise DataError(f"{folder} has no set named {', '.join(sorted(unknown))}")
    _say("reading the records")
    used = [each for each in sets if each.name not in left_out]
    records = [record for found in _side_by_side(read_set, used, plan) for record in found]
    regions = {record.set_name for record in records if record.kind == "events"}
    stations = {record.station for record in records if record.kind == "quiet"}
    if min(len(regions), len(stations)) < plan.folds:
        raise DataError(
            f"{plan.folds} folds need as many sets in events/ and stations in quiet/; "
            f"{folder} has {len(regions)} and {len(stations)}"
        )
    return records


def _examples(records: Sequence[Record], plan: Plan) -> dict[str, Table]:
    _say(f"varying {len(records):,} records, and simulating")
    corpus = Corpus(records, np.random.default_rng(plan.seed))

    def make(first: int) -> dict[str, Table]:
        return corpus.examples(
            min(_SCENES_A_JOB, plan.scenes - first), np.random.default_rng([plan.seed, 1, first])
        )

    return concatenated(_side_by_side(make, range(0, plan.scenes, _SCENES_A_JOB), plan))


def _fit_networks(tables: dict[str, Table], plan: Plan, folder: Path, barred: int) -> None:
    torch.manual_seed(plan.seed)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    rows = {name: np.flatnonzero(table["folds"] & barred == 0) for name, table in tables.items()}
    onset = fit_onset.fit(tables["onset"], rows["onset"], _steps(fit_onset.STEPS_A_SCENE, plan))
    direction = fit_direction.fit(
        tables["direction"], rows["direction"], _steps(fit_direction.STEPS_A_SCENE, plan)
    )
    odds = fit_onset.log_odds(onset, tables["source"])
    source = fit_source.fit(tables["source"], rows["source"], odds, _steps(fit_source.STEPS_A_SCENE, plan))
    folder.mkdir(parents=True, exist_ok=True)
    for name, model in {"onset": onset, "direction": direction, "source": source}.items():
        save(model, folder / f"{name}.npz")


def _steps(a_scene: float, plan: Plan) -> int:
    return max(round(a_scene * plan.scenes), 200)


def _use(folder: Path, values: Fitted) -> None:
    """Make this process analyse with a folder's weights, and with these thresholds."""
    _write(folder, values)
    os.environ[FOLDER_VARIABLE] = str(folder)
    for kept in (fitted, weights, layers):
        kept.cache_clear()


def _write(folder: Path, values: Fitted) -> None:
    rounded = {name: round(value, 4) for name, value in asdict(values).items()}
    (folder / FILE_NAME).write_text(
        json.dumps({"version": VERSION} | rounded, indent=2) + "\n", encoding="utf-8"
    )


def _side_by_side(work: Callable[[Any], _T], items: Iterable[Any], plan: Plan) -> Iterator[_T]:
    """Yield the result of each item, in order."""
    global _work
    _work = work
    with ProcessPoolExecutor(plan.jobs, multiprocessing.get_context("fork")) as pool:
        yield from pool.map(_call, items)


def _call(item: Any) -> Any:
    return _work(item)


def _say(text: str) -> None:
    print(time.strftime("%H:%M:%S"), text, file=sys.stderr, flush=True)
