"""The default detector: STA/LTA `triggers`, a network's `onset_score` for each, and its `thresholds`."""
