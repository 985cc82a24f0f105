"""Learning from data: a station's `calibration`, the networks' `training`, and `synthetic` records.

It may import `scpt`, the four modules, `scptrun` and `scptsetup`. Only `training` needs PyTorch.
"""
