"""The three networks in PyTorch, each with its loss. Their layers must match those of `scpt.analysis`."""
