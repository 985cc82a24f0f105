"""Limits on the size of input files. Each lies well above real use; a larger file is refused."""

MIB = 1 << 20

MAX_XML_BYTES = 256 * MIB
"""This holds for a catalogue or a file of results, which is read whole."""
MAX_INVENTORY_BYTES = 1024 * MIB
"""An inventory may be larger, as it is read piece by piece."""
MAX_XML_PIECE_MARKS = 1_000_000
"""This many tags and attributes may be held at once while a file is read piece by piece."""
MAX_XML_MARKS = 10_000_000
"""A document's tags and attributes, more than its bytes, decide how much memory it takes."""
MAX_XML_DEPTH = 256
"""This is libxml2's own limit on nested elements."""

MAX_TEXT_BYTES = 4 * MIB
"""This holds for a station file, a site list, a velocity model and a .cfg file."""
MAX_YAML_DEPTH = 32
MAX_YAML_VALUES = 250_000
"""The keys and values of a YAML file are counted with its aliases expanded."""
MAX_CALIBRATION_BYTES = 16 * MIB
MAX_TEMPLATE_BYTES = 16 * MIB
MAX_KEPT_EVENTS, MAX_KEPT_EVENTS_BYTES = 1000, 64 * MIB
"""Calibration keeps so many catalogued events for a sensor, and as many with a verdict, at 2 kB each."""

MAX_SITES = 10_000
"""The sites are counted for each station."""
MAX_VALUE_CHARACTERS = 1000
"""This is the longest text of one setting, such as a site's name."""

MAX_CATALOGUE_CSV_BYTES = 64 * MIB
MAX_CATALOGUE_EVENTS = 500_000
MAX_CSV_COLUMNS = 1000
MAX_CSV_LINE = 100_000


def size_in_words(count: int) -> str:
    return f"{count / MIB:g} MiB" if count >= MIB else f"{count:,} bytes"
