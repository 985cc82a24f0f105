"""Catalogues of past events: QuakeML, SeisComP XML, tables, and the bulletins that ObsPy reads."""

from scpt.formats.catalogue.events import CatalogueEvent
from scpt.formats.catalogue.reader import read_catalogue

__all__ = ["CatalogueEvent", "read_catalogue"]
