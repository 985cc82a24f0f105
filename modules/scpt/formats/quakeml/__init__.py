"""QuakeML 1.2, written and read without loss and without ObsPy, which is slow at both."""

from scpt.formats.quakeml.reader import load_messages, loads, read
from scpt.formats.quakeml.resource_ids import name_of, resource_id
from scpt.formats.quakeml.writer import dumps, writing

CONTENT_TYPE = "application/quakeml+xml"

__all__ = ["CONTENT_TYPE", "dumps", "load_messages", "loads", "name_of", "read", "resource_id", "writing"]
