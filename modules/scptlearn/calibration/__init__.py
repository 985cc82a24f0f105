"""`scpt calibrate`: learns a station's thresholds and corrections from its past.

`job` reads the `inputs`, and `station` calibrates one station. `replay` and `confirmed` measure the
`known_events`, from which `from_events` learns `directions`, `distance_and_magnitude` and `site_models`. The
noise gives `picker_threshold` and `paper_thresholds`. What gains in `cross_validation` is kept.
"""
