"""The command line of `python -m scpt.training`."""

import argparse
import importlib.util
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from scpt.config.weights import SHIPPED
from scpt.model.errors import ScptError

PROGRAM = "python -m scpt.training"


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(PROGRAM, description="Train the networks, and fit their thresholds.")
    add, jobs = parser.add_argument, min(os.cpu_count() or 1, 4)
    add("folder", type=Path, help="labelled records in events/, quiet/ and optionally distant/, at any depth")
    add("--leave-out", default="", metavar="SETS", help="sets not to use at all, separated by commas")
    add("--output", type=Path, default=SHIPPED, help="by default the package's own weights")
    add("--scenes", type=int, default=24_000, help="augmented copies of records; the time grows with them")
    add("--folds", type=int, default=3, help="folds of the cross-validation that fits the thresholds")
    add("--keep-folds", type=Path, metavar="FOLDER", help="keep each fold's weights and list of records")
    add("--seed", type=int, default=0)
    add("--jobs", type=int, default=jobs, help="processes; they do not change the result")
    options = parser.parse_args(arguments)
    if not 2 <= options.folds <= 16 or min(options.scenes, options.jobs) < 1 or options.seed < 0:
        parser.error("--folds must be 2 to 16, --scenes and --jobs at least 1, and --seed at least 0")
    # Each process has one thread, so that sums are taken in one order.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    try:
        if importlib.util.find_spec("torch") is None:
            raise ScptError('training needs PyTorch: pip install ".[train]"')
        from scptlearn.training.pipeline import Plan, train

        plan = Plan(options.scenes, options.folds, options.seed, options.jobs)
        unused_sets = set(filter(None, options.leave_out.split(",")))
        train(options.folder, unused_sets, plan, options.output, options.keep_folds)
    except (ScptError, OSError) as error:
        print(f"{PROGRAM}: {error}", file=sys.stderr)
        return 1
    return 0
