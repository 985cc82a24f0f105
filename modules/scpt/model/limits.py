"""The stated limits, each well above real use. Past one comes a quick refusal; docs/limits.md lists them."""

MIB = 1 << 20

MAX_XML_BYTES = 256 * MIB
"""A catalogue or a file of results, which is read whole."""
MAX_INVENTORY_BYTES = 1024 * MIB
"""An inventory, which is read piece by piece."""
MAX_XML_PIECE_MARKS = 1_000_000
"""Tags and attributes that are held at once while reading piece by piece."""
MAX_XML_MARKS = 10_000_000
"""Tags and attributes in one document; they, more than its bytes, decide the memory that it takes."""
MAX_XML_DEPTH = 256
"""Nested elements. It is libxml2's own limit."""

MAX_TEXT_BYTES = 4 * MIB
"""A station file, a site list, a velocity model or a .cfg file."""
MAX_YAML_DEPTH = 32
MAX_YAML_VALUES = 250_000
"""Keys and values in one YAML file, with its aliases written out."""
MAX_CALIBRATION_BYTES = 16 * MIB

MAX_SITES = 10_000
"""At one station."""
MAX_VALUE_CHARACTERS = 1000
"""Of one setting, such as a site's name."""

MAX_CATALOGUE_CSV_BYTES = 64 * MIB
MAX_CATALOGUE_EVENTS = 500_000
MAX_CSV_COLUMNS = 1000
MAX_CSV_LINE = 100_000


def size_in_words(count: int) -> str:
    return f"{count / MIB:g} MiB" if count >= MIB else f"{count:,} bytes"
