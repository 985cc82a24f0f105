"""Measures what templates are worth on the reference recordings, and prints the manual's figures.

    python tests/benchmarks/templates DATA [PART ...] [--folds FOLDS]

With the FOLDS that `python -m scpt.training --keep-folds` wrote, each set of events is run with weights that
never saw it. No signal is ever matched with a template of its own event.
"""

import argparse
import logging
import tempfile
from pathlib import Path

from continuous import continuous
from cost import cost
from noise import noise
from recognition import areas, explosions
from runs import Runner

PARTS = {each.__name__: each for each in (explosions, areas, continuous, noise, cost)}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--folds", type=Path)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    for part in options.parts:
        print(f"\n{part}", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            PARTS[part](Runner(options.data.resolve(), options.folds, Path(scratch)))


main()
