"""Seeded synthetic three-component records, for tests, benchmarks and the demo.

`record` adds the `waves` of some `sources` to `noise`. Their envelopes and spectra imitate real regional
records, but their times come from the same travel-time model that locates them. So they show that the chain
works, and nothing about how well. Training's simulation is separate on purpose: it should not share habits.
"""

from scptlearn.synthetic.record import START, Record, synthesize, write_inventory
from scptlearn.synthetic.sources import MALYN, Source, Truth

__all__ = ["MALYN", "START", "Record", "Source", "Truth", "synthesize", "write_inventory"]
