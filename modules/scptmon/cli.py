"""The `scptmon` executable."""

from collections.abc import Sequence

from scpt.runtime.main import run_module
from scpt.runtime.module import Module

MODULE = Module(
    "scptmon",
    "Raises an alert when a signal comes from a watched site.",
    "scptmon.monitor:Monitor",
    receives_from=("scptpick", "scptazi"),
    asks_for_events=True,
    watches_sites=True,
)


def main(arguments: Sequence[str] | None = None) -> int:
    return run_module(MODULE, arguments)


if __name__ == "__main__":
    raise SystemExit(main())
