"""The stages that `scpt.conditioning.pipeline` runs in a row.

Each has one file; `channel_buffer` belongs to `alignment`. A stage is handed the output of the stage before
it and returns its own. It calls no other stage, and only writes to the run summary.
Positions are indices of the sample grid, which is counted from 1970.
"""

NEVER = -(1 << 62)
"""A grid index before all others."""
FOREVER = 1 << 62
"""A grid index after all others."""
