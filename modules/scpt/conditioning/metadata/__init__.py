"""What the inventory, the station file and the waveform headers say about a sensor.

`components` orients one channel. `layout` combines a sensor's channels into the weights that give Z, N and E,
and `contradictions` finds where the sources disagree.
"""
