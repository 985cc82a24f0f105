"""What kind of source a signal has, and how far away it is.

The `network` gives probabilities for the delay of S, `hypotheses` gathers them into a few, and `phases` times
the arrivals that one predicts. `estimate` joins them with the direction into one probability distribution.
"""
