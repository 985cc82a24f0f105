"""Measures what learned speeds, attenuation and type are worth, and prints the manual's figures.

    python tests/benchmarks/station_physics DATA [PART ...] [--folds FOLDS]

With the FOLDS that `python -m scpt.training --keep-folds` wrote, each set of the reference recordings in DATA
is measured with weights that never saw it. The part `simulated` needs neither.
"""

import argparse
import logging
from pathlib import Path

from recordings import Recordings
from simulated import simulated
from source_types import types
from speeds import speeds

PARTS = {"simulated": lambda _: simulated(), "speeds": speeds, "types": types}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--folds", type=Path)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    recordings = Recordings(options.data.resolve(), options.folds)
    for part in options.parts:
        print(f"\n{part}", flush=True)
        PARTS[part](recordings)


if __name__ == "__main__":
    main()
