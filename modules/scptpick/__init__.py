"""The module that finds P onsets: `picker` sends a pick for each onset of `scpt.analysis.tracker`.

It may import `scpt`, and none of the other three modules.
"""
