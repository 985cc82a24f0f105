"""Conditions a file and discards the blocks. It imports nothing else, as its memory is measured."""

import sys

from scpt.conditioning.assembly import assemble
from scpt.model.run_summary import RunSummary
from scpt.sources.files import scan


def read_blocks(path: str) -> None:
    for _ in assemble(scan([path], RunSummary()).packets()):
        pass


if __name__ == "__main__":
    read_blocks(sys.argv[1])
