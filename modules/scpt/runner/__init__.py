"""Keeps the released name `scpt.runner.listener.listen`. The code is in `scpt.runtime`."""
