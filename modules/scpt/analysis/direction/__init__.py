"""The default direction of P: `backazimuth` measures it, and `corrections` calibrates it."""
