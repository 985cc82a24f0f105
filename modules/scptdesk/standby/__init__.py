"""Keeps the watch going on a full disk, on a copy in memory of the recent part of the database.

`keeper` makes the copy when a write fails, and ends it once there is room. Meanwhile `switching` leads every
connection of the process to it, and `sharing` those of `scpt view`, so no other code knows the difference.
`seed` chooses what is copied, `shedding` bounds it, and `copy` finds what has changed and writes that back.
If another process has changed the file meanwhile, `merging` writes it back instead.
"""
