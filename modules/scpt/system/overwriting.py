"""Keeps a mistake on the command line from replacing data with results."""

import os
from collections.abc import Iterable
from pathlib import Path

from scpt.model.errors import ScptError
from scpt.system.file_kinds import Kind, kind_of

# No output replaces files of these kinds, even where they are no input: `-o data/*.mseed` makes the first
# file of the data the output.
_NEVER_REPLACED = frozenset(
    (
        *(Kind.WAVEFORMS, Kind.SEED_VOLUME, Kind.INVENTORY, Kind.STATION_TEXT, Kind.RESP),
        *(Kind.POLES_AND_ZEROS, Kind.STATION_FILE, Kind.CALIBRATION, Kind.SITE_LIST, Kind.VELOCITY_MODEL),
        *(Kind.MODULE_SETTINGS, Kind.SCPT_DATABASE, Kind.DATABASE, Kind.WORKBOOK, Kind.ARCHIVE),
    )
)
_ADVICE = "give the results another name"


def refuse_to_overwrite(
    output: Path | None, inputs: Iterable[str | Path | None], writes: Kind = Kind.RESULTS
) -> None:
    """Refuse an output that is an input, a file in a folder of inputs, or data of a kind that scpt reads.

    `writes` is the output's own kind. An earlier output of that kind may lie in a folder of inputs, so that a
    command can be run again. Links are followed.
    """
    if output is None or not output.is_file():
        return
    kind = kind_of(output)
    is_replaceable = kind in (writes, Kind.EMPTY)
    for name in (os.fspath(given).removeprefix("file://") for given in inputs if given):
        # Path's own tests would raise an error for a long URL.
        if os.path.isfile(name) and output.samefile(name):  # noqa: PTH113
            raise ScptError(f"{output} is also an input; {_ADVICE}")
        folder = name.removeprefix("sdsarchive://")
        if not is_replaceable and os.path.isdir(folder) and _holds(Path(folder), output):  # noqa: PTH112
            raise ScptError(f"{output} is also an input, as a file in the folder {folder}; {_ADVICE}")
    if kind in _NEVER_REPLACED and not is_replaceable:
        cause = f"is {kind}, which must not be overwritten, whether or not it is also an input"
        raise ScptError(f"{output} {cause}; {_ADVICE}")


def _holds(folder: Path, file: Path) -> bool:
    """Tell whether a file lies below a folder, or is linked from its top level."""
    above = (*file.resolve().parents, *Path(os.path.abspath(file)).parents)  # noqa: PTH100 (keeps links)
    return any(map(folder.samefile, above)) or any(map(file.samefile, filter(Path.is_file, folder.iterdir())))
