"""Processing of a feed: `acquisition` runs it through a chain, and `restart` continues after a stop.

`loop` joins the two for `scpt run`; a module's loop is in `scpt.runtime.service`.
"""
