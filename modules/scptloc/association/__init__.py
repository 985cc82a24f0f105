"""Groups signals by source: `timeline` in order of time, then `revision`, by the odds of `associator`."""
