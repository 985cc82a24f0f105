"""The default direction of P: `windows` measures, `backazimuth` weighs, and `corrections` calibrates."""
