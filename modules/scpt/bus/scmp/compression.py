"""The compression of a message's body, with a limit on its decompressed size."""

import zlib

import lz4.frame

from scpt.model.errors import MessageError
from scpt.model.limits import MIB, size_in_words

MAX_BODY_BYTES = 8 * MIB
"""The limit for one message, once decompressed."""
DEFLATE_ABOVE_BYTES = 65_536
"""A smaller body is not compressed, so it stays readable to whoever monitors the bus."""

# SeisComP's `gzip` has zlib's framing, like its `deflate`. This reads that, and gzip's own.
_EITHER_FRAMING = zlib.MAX_WBITS | 32


def pack(body: bytes) -> tuple[str, bytes]:
    """Return the name of an encoding, and the body in it."""
    return ("deflate", zlib.compress(body)) if len(body) > DEFLATE_ABOVE_BYTES else ("identity", body)


def unpack(encoding: str, data: bytes) -> bytes:
    if encoding in ("", "identity"):
        return data
    if encoding not in ("deflate", "gzip", "lz4"):
        raise MessageError(f"the encoding {encoding[:40]!r} is none of identity, deflate, gzip and lz4")
    reader = lz4.frame.LZ4FrameDecompressor() if encoding == "lz4" else zlib.decompressobj(_EITHER_FRAMING)
    try:
        body = reader.decompress(data, MAX_BODY_BYTES + 1)
    except (zlib.error, RuntimeError) as error:
        raise MessageError(f"a body in {encoding} is damaged: {error}") from None
    if len(body) > MAX_BODY_BYTES:
        raise MessageError(f"a body in {encoding} expands past the limit of {size_in_words(MAX_BODY_BYTES)}")
    if not reader.eof:
        raise MessageError(f"a body in {encoding} is cut short")
    return body
