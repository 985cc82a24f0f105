"""Catalogues of past events: QuakeML, SeisComP XML, tables, and the bulletins that ObsPy reads."""

from scpt.settings.catalogue.events import CatalogueEvent
from scpt.settings.catalogue.sources import read_catalogue

__all__ = ["CatalogueEvent", "read_catalogue"]
