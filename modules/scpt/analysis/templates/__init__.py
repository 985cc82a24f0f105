"""Recognises a source by its waveform.

`wavelets` turns motion into coefficients, and `coherence` compares those of a signal with the templates in a
sensor's `library`. `matching` names the best. `search` has that done for each signal, and `scanning` for
continuous data. `recognition` applies a match to a pick.
"""
