"""Keeps finished pieces on disk, so that an interrupted run goes on where it stopped."""

import hashlib
import json
import zipfile
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any

from scpt import __version__
from scpt.analysis import fitted
from scpt.config.settings import Configuration
from scpt.formats import plain_json
from scpt.formats.inventory import Inventory
from scpt.model.errors import MessageError, ScptError
from scpt.model.events import Event
from scpt.model.run_summary import Occurrences, RunSummary, UsedData
from scpt.model.sensors import SensorId
from scpt.sources.index import FileIndex
from scpt.system.files import replacing
from scptrun.pieces import Piece
from scptrun.waveform_cutter import Harvest
from scptrun.work import Outcome

FORMAT = 2
"""Raised also when the analysis changes, as pieces of two analyses must not be mixed."""
_MANIFEST = "run.json"


def fingerprints(
    index: FileIndex,
    inventory: Inventory,
    configuration: Configuration,
    pieces: Sequence[Piece],
    with_cuts: bool,
) -> dict[str, str]:
    """Digest all that the results depend on, each under the words that a refusal uses for it."""
    stations = sorted({piece.station for piece in pieces})
    settings = [configuration.station(*station) for station in stations]
    models = sorted({Path(own.velocity_model) for own in settings})
    files = ((path, path.stat()) for path in sorted(index.paths))
    trained = sorted(path for path in fitted.folder().glob("*") if path.is_file())
    return {
        "the version of scpt": __version__,
        "the networks' weights or thresholds": _digest(
            (path.name, hashlib.sha256(path.read_bytes()).digest()) for path in trained
        ),
        "the waveform files": _digest((str(path), stat.st_size, stat.st_mtime_ns) for path, stat in files),
        "the choice of stations and times": _digest(pieces),
        "the inventory": _digest((inventory.channels(*own), inventory.coordinates(*own)) for own in stations),
        "the settings": _digest(
            [*settings, *(model.read_bytes() for model in models if model.is_absolute())]
        ),
        "the use of --store or --report": str(with_cuts),
    }


class Checkpoints:
    """A folder with a manifest, and a ZIP file for each finished piece."""

    def __init__(self, folder: Path, marks: dict[str, str], pieces: Sequence[Piece]) -> None:
        self._folder = folder
        self._numbers = {piece: number for number, piece in enumerate(pieces)}
        folder.mkdir(parents=True, exist_ok=True)
        if (folder / _MANIFEST).exists():
            self._check(marks)
        elif any(not path.name.startswith(".") for path in folder.iterdir()):
            raise ScptError(f"{folder} holds other files; give --resume a folder of its own")
        else:
            with replacing(folder / _MANIFEST) as file:
                file.write(json.dumps({"format": FORMAT, "marks": marks}, indent=1).encode())

    def has(self, piece: Piece) -> bool:
        return self._path(piece).exists()

    def save(self, piece: Piece, outcome: Outcome) -> None:
        summary = outcome.summary
        record = {
            "signals": list(map(plain_json.encode, outcome.signals)),
            "used": [(sensor, astuple(use)) for sensor, use in summary.used.items()],
            "notes": [(about, astuple(tally)) for about, tally in summary.notes.items()],
        }
        with replacing(self._path(piece)) as file, zipfile.ZipFile(file, "w") as bundle:
            bundle.writestr("outcome.json", json.dumps(record), zipfile.ZIP_DEFLATED)
            if outcome.harvest is not None:
                bundle.writestr("cuts", outcome.harvest.to_bytes())

    def load(self, piece: Piece) -> Outcome | None:
        """Return None for a file that is damaged: its piece is simply done again."""
        try:
            with zipfile.ZipFile(self._path(piece)) as bundle:
                record = json.loads(bundle.read("outcome.json"))
                harvest = Harvest.from_bytes(bundle.read("cuts")) if "cuts" in bundle.namelist() else None
            return Outcome(
                [plain_json.decode(Event, data) for data in record["signals"]], _summary(record), harvest
            )
        except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, MessageError):
            return None

    def _path(self, piece: Piece) -> Path:
        return self._folder / f"piece-{self._numbers[piece]:07}.zip"

    def _check(self, marks: dict[str, str]) -> None:
        advice = "remove that folder, or name another, to start afresh"
        try:
            manifest = json.loads((self._folder / _MANIFEST).read_bytes())
            if manifest["format"] != FORMAT:
                cause = "was written by another version of scpt, whose results differ"
                raise ScptError(f"{self._folder} {cause}; {advice}")
            changed = [what for what, mark in marks.items() if manifest["marks"][what] != mark]
        except (KeyError, TypeError, ValueError) as error:
            raise ScptError(f"{self._folder / _MANIFEST} is damaged; {advice}") from error
        if changed:
            raise ScptError(f"the pieces in {self._folder} are stale, as {changed[0]} changed; {advice}")


def _summary(record: dict[str, Any]) -> RunSummary:
    summary = RunSummary()
    summary.used = {SensorId(*sensor): UsedData(*use) for sensor, use in record["used"]}
    summary.notes = {tuple(about): Occurrences(*tally) for about, tally in record["notes"]}
    return summary


def _digest(items: Iterable[object]) -> str:
    digest = hashlib.sha256()
    for item in items:
        digest.update(ascii(item).encode())
    return digest.hexdigest()
