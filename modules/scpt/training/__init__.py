"""Keeps the released command `python -m scpt.training` working. The code is in `scptlearn.training`."""
