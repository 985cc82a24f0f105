"""Turns packets, in any order and state, into blocks of clean Z, N, E motion.

`assembly` is the entry point: it selects the sensors, and gives each a pipeline. `pipeline` lists the stages
and runs them in a row, and `timeouts` says how long they wait for live data. The stages are in `stages`,
their compiled loops in `kernels`, and what they need to know about a sensor comes from `metadata`.

No rule looks back more than five minutes, so the blocks are the same however the samples were cut into
packets and wherever a run began. This package may import `config` and what lies below it, but not `sources`.
"""
