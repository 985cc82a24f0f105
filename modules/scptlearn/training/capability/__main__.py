"""The command line of `python -m scptlearn.training.capability`."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from scpt.analysis.fitted import fitted, folder, write_fitted
from scpt.model.errors import ScptError
from scptlearn.training.capability.fit import fit_constants
from scptlearn.training.capability.trials import buried_trials, untouched_trials
from scptlearn.training.capability.validation import left_out, score, tables
from scptlearn.training.data.records import find_sets, read_set

PROGRAM = "python -m scptlearn.training.capability"


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        PROGRAM, description="Test the detection threshold, leaving out each set."
    )
    parser.add_argument("folder", type=Path, help="labelled records in events/ and quiet/, at any depth")
    parser.add_argument("--seed", type=int, default=0, help="draws the noise")
    parser.add_argument("--write", action="store_true", help="fit all sets, and put that in thresholds.json")
    options = parser.parse_args(arguments)
    if options.seed < 0:
        parser.error("--seed must be at least 0")
    try:
        sets = [each for each in find_sets(options.folder) if each.parent.name != "distant"]
        records = [record for each in sets for record in read_set(each)]
        buried = buried_trials(records, options.seed)
        values = fit_constants(buried, fitted())
        if options.write:
            write_fitted(folder(), values)
        constants = left_out(buried, values)
        print(*tables(score(buried, constants), score(untouched_trials(records), constants), True), sep="\n")
    except (ScptError, OSError) as error:
        print(f"{PROGRAM}: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
