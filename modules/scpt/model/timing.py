"""How much data around a P wave can change what is said of it."""

WARM_UP_S = 4200.0
LOOK_AHEAD_S = 330.0
"""Whatever is said of a P at time t follows from the data between t − WARM_UP_S and t + LOOK_AHEAD_S."""
