"""The `scptpick` executable."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from scpt.runtime.main import run_module
from scpt.runtime.module import Module

if TYPE_CHECKING:
    from scpt.config.settings import Configuration
    from scpt.runtime.chain import Archive, Processor


def _build(configuration: "Configuration", archive: "Archive | None") -> "Processor":
    from scptpick.picker import Picker

    return Picker()


MODULE = Module(
    "scptpick", "Finds P onsets in three-component records, with first angles and linearity.", _build
)


def main(arguments: Sequence[str] | None = None) -> int:
    return run_module(MODULE, arguments)


if __name__ == "__main__":
    raise SystemExit(main())
