"""Setting scpt up: `station_draft` (`scpt init`), `check/` (`scpt check`) and `installation` (`scpt
install`).

It may import `scpt` and the four modules.
"""
