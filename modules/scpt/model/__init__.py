"""The objects that all of scpt talks about: sensors, waveforms, sites, picks, origins, alerts and events.

The rules that need nothing but these objects are here too: how ids are made, which version of an object is
the current one, and the errors and limits that every reader shares. It imports nothing else of scpt.
"""
