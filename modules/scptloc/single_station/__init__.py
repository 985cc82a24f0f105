"""Location from one sensor: `hypocentres` turns S−P into kilometres, and `location` makes the origin."""
