"""Fits thresholds.json: `held_out_runs` gives cross-validated results, and `criteria` fits to them."""
