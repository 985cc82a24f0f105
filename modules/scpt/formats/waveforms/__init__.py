"""Turns waveform formats into packets.

`libmseed` reads miniSEED files and `mseed` single live records. ObsPy reads the `other_formats`, whose traces
`streams` converts. `compression` unpacks a file first where that is needed.
"""
