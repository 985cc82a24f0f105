"""The papers' detectors, estimators and S tests, as a station file chooses them in place of the defaults."""
