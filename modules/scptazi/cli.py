"""The `scptazi` executable."""

from collections.abc import Sequence

from scpt.runtime.main import run_module
from scpt.runtime.module import Module

MODULE = Module(
    "scptazi",
    "Gives P picks of any author a direction, S picks and amplitudes.",
    "scptazi.analyser:Analyser",
    receives_from=("scptpick", "scptmon"),
    refines_picks=True,
)


def main(arguments: Sequence[str] | None = None) -> int:
    return run_module(MODULE, arguments)


if __name__ == "__main__":
    raise SystemExit(main())
