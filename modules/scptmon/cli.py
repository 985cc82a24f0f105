"""The `scptmon` executable."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from scpt.runtime.main import run_module
from scpt.runtime.module import Module

if TYPE_CHECKING:
    from scpt.config.settings import Configuration
    from scpt.runtime.chain import Archive, Processor


def _build(configuration: "Configuration", archive: "Archive | None") -> "Processor":
    from scptmon.monitor import Monitor

    return Monitor()


MODULE = Module(
    "scptmon",
    "Raises an alert when a signal comes from a watched site.",
    _build,
    receives_from=("scptpick", "scptazi"),
    asks_for_events=True,
)


def main(arguments: Sequence[str] | None = None) -> int:
    return run_module(MODULE, arguments)


if __name__ == "__main__":
    raise SystemExit(main())
