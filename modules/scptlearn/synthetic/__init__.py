"""Seeded, made-up three-component records, for tests, benchmarks and the demo.

Their envelopes and spectra are shaped after real regional records, and their times come from the same
travel-time model that locates them. So they show that the chain works, and nothing about how well.
"""

from scptlearn.synthetic.inventory import write_inventory
from scptlearn.synthetic.record import START, Record, synthesize
from scptlearn.synthetic.sources import MALYN, Source, Truth

__all__ = ["MALYN", "START", "Record", "Source", "Truth", "synthesize", "write_inventory"]
