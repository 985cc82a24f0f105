"""QuakeML 1.2, written and read without loss and without ObsPy, which is slow at both."""

from scpt.formats.quakeml.reader import load_messages, loads, read
from scpt.formats.quakeml.writer import dumps, element, writing

CONTENT_TYPE = "application/quakeml+xml"

__all__ = ["CONTENT_TYPE", "dumps", "element", "load_messages", "loads", "read", "writing"]
