"""Catalogues of past events: QuakeML, SeisComP XML, tables, and the bulletins that ObsPy reads.

`reader` tells the format. `xml`, `table` and `bulletins` each give texts, which `events` turns into events.
"""

from scpt.formats.catalogue.events import CatalogueEvent
from scpt.formats.catalogue.reader import read_catalogue

__all__ = ["CatalogueEvent", "read_catalogue"]
