"""The default direction of P: `backazimuth` measures it, `corrections` calibrates it, `bearing` states it."""
