"""`scpt train`: adapts the trained networks to a data centre's own archive and catalogue.

`archive` cuts and labels the records, and `tuning`, which alone needs PyTorch, trains on them. `selection`
decides by the `trials` on held-out events which networks to keep, with their scores put on the usual `scale`.
`job` runs the steps, and `output` writes the report and the folder.
"""
