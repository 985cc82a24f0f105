"""Turns waveform formats into packets.

`libmseed` reads miniSEED files, with `steim` for their usual encoding, and `mseed` single live records. ObsPy
reads the `other_formats`, whose traces `streams` converts. `compression` unpacks a file first if need be.
"""
