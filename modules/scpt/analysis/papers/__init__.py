"""Runs the papers' methods on a ring buffer, where a station file chooses them over the defaults.

The formulas are in `scpt.polarization`. `detection`, `direction` and `s_tests` apply them, with sliding
windows from `streaming`, thresholds from `noise_thresholds`, and onsets from `triggering`.
"""
