"""The resume cache: finished chunks on disk, from which an interrupted run continues."""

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
from scpt.system.files import replace_file, replacing
from scptrun.chunks import Chunk
from scptrun.waveform_cutter import WaveformBatch
from scptrun.work import ChunkResult

FORMAT = 3
"""Raise it also when the analysis changes, as chunks from two analyses must not be mixed."""
_MANIFEST = "run.json"


def fingerprints(
    index: FileIndex,
    inventory: Inventory,
    configuration: Configuration,
    chunks: Sequence[Chunk],
    with_waveforms: bool,
) -> dict[str, str]:
    """Hash everything that the results depend on. The keys are stored, and quoted in error messages."""
    stations = sorted({chunk.station for chunk in chunks})
    settings = [configuration.station(*station) for station in stations]
    models = sorted({Path(own.velocity_model) for own in settings})
    files = ((path, path.stat()) for path in sorted(index.paths))
    trained = sorted(path for path in fitted.folder().glob("*") if path.is_file())
    weights = ((path.name, hashlib.sha256(path.read_bytes()).digest()) for path in trained)
    own_weights = [own.trained.digest for own in settings if own.trained]
    model_files = (model.read_bytes() for model in models if model.is_absolute())
    return {
        "the version of scpt": __version__,
        "the networks' weights or thresholds": _digest([*weights, *own_weights]),
        "the waveform files": _digest((str(path), stat.st_size, stat.st_mtime_ns) for path, stat in files),
        "the choice of stations and times": _digest(chunks),
        "the inventory": _digest((inventory.channels(*own), inventory.coordinates(*own)) for own in stations),
        "the settings": _digest([*settings, *model_files]),
        "the use of --store or --report": str(with_waveforms),
    }


class ResumeCache:
    """A folder with a manifest, and a ZIP file for each finished chunk."""

    def __init__(self, folder: Path, marks: dict[str, str], chunks: Sequence[Chunk]) -> None:
        self._folder = folder
        self._numbers = {chunk: number for number, chunk in enumerate(chunks)}
        folder.mkdir(parents=True, exist_ok=True)
        if (folder / _MANIFEST).exists():
            self._check(marks)
        elif any(not path.name.startswith(".") for path in folder.iterdir()):
            raise ScptError(f"{folder} holds other files; give --resume a folder of its own")
        else:
            replace_file(
                folder / _MANIFEST, json.dumps({"format": FORMAT, "marks": marks}, indent=1).encode()
            )

    def has(self, chunk: Chunk) -> bool:
        return self._path(chunk).exists()

    def save(self, chunk: Chunk, result: ChunkResult) -> None:
        summary = result.summary
        record = {
            "signals": list(map(plain_json.encode, result.signals)),
            "used": [(sensor, astuple(use)) for sensor, use in summary.used.items()],
            "notes": [(about, astuple(occurrences)) for about, occurrences in summary.notes.items()],
        }
        with replacing(self._path(chunk)) as file, zipfile.ZipFile(file, "w") as bundle:
            bundle.writestr("outcome.json", json.dumps(record), zipfile.ZIP_DEFLATED)
            if result.batch is not None:
                bundle.writestr("cuts", result.batch.to_bytes())

    def load(self, chunk: Chunk) -> ChunkResult | None:
        """Return None for a damaged file, whose chunk is then processed again."""
        try:
            with zipfile.ZipFile(self._path(chunk)) as bundle:
                record = json.loads(bundle.read("outcome.json"))
                batch = WaveformBatch.from_bytes(bundle.read("cuts")) if "cuts" in bundle.namelist() else None
            signals = [plain_json.decode(Event, data) for data in record["signals"]]
            return ChunkResult(signals, _summary(record), batch)
        except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, MessageError):
            return None

    def _path(self, chunk: Chunk) -> Path:
        return self._folder / f"piece-{self._numbers[chunk]:07}.zip"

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
            raise ScptError(f"the chunks in {self._folder} are stale, as {changed[0]} changed; {advice}")


def _summary(record: dict[str, Any]) -> RunSummary:
    summary = RunSummary()
    summary.used = {SensorId(*sensor): UsedData(*use) for sensor, use in record["used"]}
    summary.notes = {tuple(about): Occurrences(*occurrences) for about, occurrences in record["notes"]}
    return summary


def _digest(items: Iterable[object]) -> str:
    digest = hashlib.sha256()
    for item in items:
        digest.update(ascii(item).encode())
    return digest.hexdigest()
