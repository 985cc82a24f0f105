"""Fits and tests the detection threshold: `python -m scptlearn.training.capability`. It needs no PyTorch.

`burial` lays an event into another station's noise, `trials` runs the picker and the monitor on the result,
`fit` finds the four constants, and `validation` scores each set with constants that never saw it.
"""
