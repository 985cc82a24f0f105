"""The settings of stations, what was calibrated for them, and SeisComP's .cfg files.

`settings` defines every setting once, and `definitions` maps those to XML. `stations` reads a folder of
station files, with the help of `station_file`, `site_lists` and `values`. The `calibration` files hold what
`scpt calibrate` has learned. This package may import `formats` and what lies below it.
"""
