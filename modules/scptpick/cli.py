"""The `scptpick` executable."""

from collections.abc import Sequence

from scpt.runtime.main import run_module
from scpt.runtime.module import Module

MODULE = Module(
    "scptpick",
    "Finds P onsets in three-component records, with first angles and linearity.",
    "scptpick.picker:Picker",
)


def main(arguments: Sequence[str] | None = None) -> int:
    return run_module(MODULE, arguments)


if __name__ == "__main__":
    raise SystemExit(main())
