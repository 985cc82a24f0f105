"""The `scptloc` executable."""

from collections.abc import Sequence

from scpt.runtime.main import run_module
from scpt.runtime.module import Module

MODULE = Module(
    "scptloc",
    "Makes origins, magnitudes and events of the other modules' results.",
    "scptloc.locator:Locator",
    reads_records=False,
    receives_from=("scptpick", "scptazi", "scptmon"),
    asks_for_events=True,
)


def main(arguments: Sequence[str] | None = None) -> int:
    return run_module(MODULE, arguments)


if __name__ == "__main__":
    raise SystemExit(main())
