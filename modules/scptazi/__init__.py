"""The module that gives P picks a direction, later phases and amplitudes.

`analyser` finds the samples for each pick, and `pick_analysis` measures them. It may import `scpt`, and none
of the other three modules.
"""
