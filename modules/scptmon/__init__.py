"""The module that raises an alert when a signal comes from a watched site.

`monitor` starts a `signal_monitor` for each signal. At each update, `grading` compares the source estimate
with the `site_table`, by the sums of `site_fits`, and `alerts` writes the message. A papers' statistic comes
from `paper_statistics`, and `continuous` alerts on it in every window. It may import `scpt`, and none of the
other three modules.
"""
