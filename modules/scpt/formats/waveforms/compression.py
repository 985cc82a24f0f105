"""Makes a plain file out of one that is compressed, or out of a pipe."""

import bz2
import gzip
import lzma
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from scpt.model.errors import DataError
from scpt.model.limits import MIB

MAX_UNPACK_RATIO = 200
FREE_UNPACK_BYTES = 64 * MIB
"""A file may unpack to this size, or to MAX_UNPACK_RATIO times its own. Recordings shrink 2 to 10 times."""

_OPENERS: dict[bytes, Any] = {b"\x1f\x8b\x08": gzip.open, b"BZh": bz2.open, b"\xfd7z": lzma.open}


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """Give the file itself or, if it is compressed with gzip, bzip2 or xz, a temporary plain copy."""
    with path.open("rb") as file:
        opener = _OPENERS.get(file.read(3))
    if opener is None:
        yield path
        return
    with tempfile.NamedTemporaryFile(prefix="scpt-") as copy, path.open("rb") as raw, opener(raw) as file:
        while data := _read(file):
            if copy.tell() + len(data) > max(FREE_UNPACK_BYTES, MAX_UNPACK_RATIO * raw.tell()):
                raise DataError(f"unpacks to more than the limit of {MAX_UNPACK_RATIO} times its size")
            copy.write(data)
        copy.flush()
        yield Path(copy.name)


def spool(stream: Any) -> Any:
    """Copy what can be read only once, such as a pipe, to a file that lasts as long as the result."""
    copy = tempfile.NamedTemporaryFile(prefix="scpt-")  # noqa: SIM115
    shutil.copyfileobj(stream, copy)
    copy.flush()
    return copy


def _read(file: Any) -> bytes:
    try:
        return bytes(file.read(MIB))
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise DataError(f"damaged compressed file ({error})") from None
