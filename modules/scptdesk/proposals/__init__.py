"""Proposes groups of similar unexplained signals as new routine sources.

`signals` reads those from the database, `grouping` compares their waveforms, `search` does both, and `finder`
runs that in the background. What they find is in `scptdesk.incidents.proposal`.
"""
