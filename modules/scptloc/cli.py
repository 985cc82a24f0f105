"""The `scptloc` executable."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from scpt.runtime.main import run_module
from scpt.runtime.module import Module

if TYPE_CHECKING:
    from scpt.config.settings import Configuration
    from scpt.runtime.chain import Archive, Processor


def _build(configuration: "Configuration", archive: "Archive | None") -> "Processor":
    from scptloc.locator import Locator

    return Locator(configuration)


MODULE = Module(
    "scptloc",
    "Makes origins, magnitudes and events of the other modules' results.",
    _build,
    reads_records=False,
    receives_from=("scptpick", "scptazi", "scptmon"),
    asks_for_events=True,
)


def main(arguments: Sequence[str] | None = None) -> int:
    return run_module(MODULE, arguments)


if __name__ == "__main__":
    raise SystemExit(main())
