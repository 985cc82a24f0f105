"""`scpt calibrate`: learns a station's thresholds and corrections from its past.

`job` reads the `inputs`, and `station` calibrates one station. `replay` and `confirmed` measure the
`known_events`, from which `from_events` learns `directions`, `distance_and_magnitude`, `speeds`,
`attenuation`, `site_models` and `source_types`. The noise gives `picker_threshold` and `paper_thresholds`.
What gains in `cross_validation` is kept.

`sensor_events` adds each run's events to the `history`, which `history_file` stores. Corrections that are
older than it are `inherited`. The waveforms of the events become `templates`.
"""
