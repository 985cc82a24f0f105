"""`python -m scpt.training`: trains the three networks of `scpt.analysis`, and fits their thresholds.

`pipeline` runs the steps: `data` makes examples, `fitting` trains on them, and `thresholds` fits the rest.
`capability` fits and tests the detection threshold, and runs by itself too. `adaptation` is `scpt train`.
"""
