"""Reads where stations stand, where their channels point, and how they respond.

`reader` takes files, folders and an FDSN `service`, and hands each document to `stationxml`, `seiscomp` or
`dataless`. These share `fields` for single values and `responses` for the gain, and all give `epochs`.
"""

from scpt.formats.inventory.epochs import ChannelEpoch, Inventory, StationEpoch
from scpt.formats.inventory.reader import read_inventory

__all__ = ["ChannelEpoch", "Inventory", "StationEpoch", "read_inventory"]
