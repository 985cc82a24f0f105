"""Reads inventories from files, folders and services, and tells their formats by their content."""

import gzip
import logging
import os
import re
import zlib
from collections.abc import Collection, Iterator, Sequence
from io import BufferedReader
from itertools import chain
from pathlib import Path

from scpt.formats.inventory import dataless, seiscomp, stationxml
from scpt.formats.inventory.epochs import ChannelEpoch, Epoch, Inventory, StationEpoch
from scpt.model.errors import DataError
from scpt.model.limits import MAX_INVENTORY_BYTES, MIB, size_in_words
from scpt.parsing import safe_xml
from scpt.system.file_kinds import VAGUE_KINDS, Kind, kind_of, kind_of_data

_GZIP = b"\x1f\x8b"
_XML_FORMATS = {
    "FDSNStationXML": (stationxml.ELEMENTS, stationxml.epochs_of),
    "seiscomp": (seiscomp.ELEMENTS, seiscomp.epochs_of),
}
_SERVICES = ("http://", "https://", "fdsnws://", "fdsnwss://")
_FORMATS = "an inventory is StationXML, SeisComP XML or dataless SEED"
_BACKUP = re.compile(r"(~|[._-](old|bak|backup|orig|save|rpm\w+|dpkg-\w+)\d*)$", re.IGNORECASE)
_MAX_NAMED_FAULTS = 20

_log = logging.getLogger(__name__)


def read_inventory(sources: Sequence[str | Path], stations: Collection[tuple[str, str]] = ()) -> Inventory:
    """Read StationXML, SeisComP XML and dataless SEED. `stations` is what a service is asked for.

    A value, a file or a reply that cannot be used is left out with a warning. It is an error only if no
    station at all is left, or if a path does not exist.
    """
    epochs: list[Epoch] = []
    failures: list[DataError] = []
    faults: list[str] = []
    for source in map(str, sources):
        before = len(epochs), len(failures)
        for outcome in _read_source(source, stations, faults):
            if isinstance(outcome, DataError):
                failures.append(outcome)
            else:
                epochs += outcome
        if (len(epochs), len(failures)) == before:
            hint = "; only its *.xml files are read" if _is_seiscomp_folder(Path(source)) else ""
            failures.append(DataError(f"{source}: no stations in it; {_FORMATS}{hint}"))
    if failures and not epochs:
        raise failures[0]
    _warn([f"{failure}; going on without it" for failure in failures])
    _warn(list(dict.fromkeys(faults)))
    return Inventory(
        (epoch for epoch in epochs if isinstance(epoch, ChannelEpoch)),
        (epoch for epoch in epochs if isinstance(epoch, StationEpoch)),
    )


def _warn(lines: list[str]) -> None:
    for line in lines[:_MAX_NAMED_FAULTS]:
        _log.warning("%s", line)
    if len(lines) > _MAX_NAMED_FAULTS:
        _log.warning("the inventory has %d more faults like these", len(lines) - _MAX_NAMED_FAULTS)


def _read_source(
    source: str, stations: Collection[tuple[str, str]], faults: list[str]
) -> Iterator[list[Epoch] | DataError]:
    """Give the epochs of each file or reply, or the reason why it has none."""
    if source.startswith(_SERVICES):
        from scpt.formats.inventory.service import replies

        yield from replies(source, stations, lambda reply, name: _read_document(reply, name, faults))
        return
    path = Path(source.removeprefix("file://"))
    try:
        path.stat()
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}") from None
    for each in _files_in(path, faults) if path.is_dir() else [path]:
        try:
            with each.open("rb") as file:
                yield _read_document(file, str(each), faults)
        except OSError as error:
            yield DataError(f"{each}: {error.strerror}")
        except DataError as error:
            yield error


def _is_seiscomp_folder(path: Path) -> bool:
    ways = os.path.abspath(path), os.path.realpath(path)  # noqa: PTH100 (a link may carry the name)
    return any(Path(way).parts[-2:] == ("etc", "inventory") for way in ways)


def _files_in(folder: Path, faults: list[str]) -> list[Path]:
    """Return a folder's inventories. Those nearer the top come first, and so hold where epochs tie.

    SeisComP's etc/inventory is read as scinv reads it, so that scpt sees the metadata that the network does.
    """
    as_scinv = _is_seiscomp_folder(folder)
    paths = (path for path in folder.glob("*" if as_scinv else "**/*") if not path.name.startswith("."))
    found = sorted(filter(_may_be_inventory, paths), key=lambda p: (len(p.parts), p.suffix != ".xml", p))
    if as_scinv:
        read = [path for path in found if path.suffix == ".xml"]
        why = "as in SeisComP, only *.xml is read from this folder"
    else:
        read = [path for path in found if not _BACKUP.search(path.name)] or found
        why = "its name is that of a backup"
    # A backup beside the file that replaced it is to be expected, and needs no warning.
    stems = {path: path.with_name(path.name.partition(".")[0]) for path in found}
    read_stems = {stems[path] for path in read}
    faults += (f"{path} is not read: {why}" for path in found if stems[path] not in read_stems)
    return read


def _may_be_inventory(path: Path) -> bool:
    """Tell whether a file is worth reading. A damaged *.xml is, so that a warning names it."""
    kind = kind_of(path)
    if kind in (Kind.INVENTORY, Kind.SEED_VOLUME):
        return True
    is_xml = path.name.endswith((".xml", ".xml.gz"))
    return kind in (*VAGUE_KINDS, Kind.WEB_PAGE) and is_xml and (path.is_file() or not path.exists())


def _read_document(file: BufferedReader, name: str, faults: list[str]) -> list[Epoch]:
    chunks = _chunks(file, name)
    head = next(chunks, b"")
    found: list[str] = []
    if dataless.is_seed_volume(head):
        epochs = dataless.epochs_of(b"".join([head, *chunks]), name, found)
    elif (root := safe_xml.root_name(head, name, DataError)) in _XML_FORMATS:
        elements, read = _XML_FORMATS[root]
        epochs = list(read(safe_xml.pieces(chain([head], chunks), elements, name, DataError), name, found))
    else:
        raise DataError(f"{name}: no stations in it, as it is {kind_of_data(head)}; {_FORMATS}")
    faults += found
    return epochs


def _chunks(file: BufferedReader, name: str) -> Iterator[bytes]:
    """Give a file or a pipe piece by piece, unpacked if it is gzipped."""
    is_zipped = file.peek(2).startswith(_GZIP)
    plain = gzip.GzipFile(fileobj=file) if is_zipped else file
    size = 0
    try:
        while chunk := plain.read(MIB):
            size += len(chunk)
            if size > MAX_INVENTORY_BYTES:
                raise DataError(f"{name}: holds more than the limit of {size_in_words(MAX_INVENTORY_BYTES)}")
            yield chunk
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise DataError(f"{name}: damaged gzip ({error})") from None
