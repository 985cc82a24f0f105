"""Plays records for `scpt drill`, as if their events were happening now.

`records` runs them through the live chain at their own times, so that the inventory's epochs and the
calibrations apply. `episodes` gathers the messages of each event, `player` gives them out at the chosen
speed, and `marking` moves them to the present and marks their ids.
"""
