"""Where stations stand, where their channels point, and how they respond."""

from scpt.formats.inventory.epochs import ChannelEpoch, Inventory, StationEpoch
from scpt.formats.inventory.reader import read_inventory

__all__ = ["ChannelEpoch", "Inventory", "StationEpoch", "read_inventory"]
