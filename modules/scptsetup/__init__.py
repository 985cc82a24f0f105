"""The work behind `scpt init` (`station_draft`), `scpt check` (`check`) and `scpt install` (`installation`).

It may import `scpt` and the four modules.
"""
