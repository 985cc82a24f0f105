"""How much data around a P wave can influence its results.

All results for a P at time t follow from the data between t − WARM_UP_S and t + LOOK_AHEAD_S. So a restart,
or a worker that takes one chunk of an archive, gets the same results by reading that much extra data.
"""

WARM_UP_S = 4200.0
LOOK_AHEAD_S = 330.0
