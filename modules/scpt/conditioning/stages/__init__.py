"""The stages that `scpt.conditioning.pipeline` runs in a row.

Each has one file; `channel_buffer` belongs to `alignment`. A stage is handed the output of the stage before
it and returns its own. It calls no other stage, and only writes to the run summary.
Positions are indices of the sample grid, which is counted from 1970.
"""

BEFORE_ALL = -(1 << 62)
"""This grid index lies before all others. As a deadline it gives up nothing."""
AFTER_ALL = 1 << 62
"""This grid index lies after all others. As a deadline it ends all waiting."""
