"""The `scptazi` executable."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from scpt.runtime.main import run_module
from scpt.runtime.module import Module

if TYPE_CHECKING:
    from scpt.config.settings import Configuration
    from scpt.runtime.chain import Archive, Processor


def _build(configuration: "Configuration", archive: "Archive | None") -> "Processor":
    from scptazi.analyser import Analyser

    return Analyser(archive, configuration)


MODULE = Module(
    "scptazi",
    "Gives P picks of any author a direction, S picks and amplitudes.",
    _build,
    receives_from=("scptpick", "scptmon"),
    refines_picks=True,
)


def main(arguments: Sequence[str] | None = None) -> int:
    return run_module(MODULE, arguments)


if __name__ == "__main__":
    raise SystemExit(main())
