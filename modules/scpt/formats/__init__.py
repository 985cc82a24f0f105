"""Reads and writes file formats: waveforms, inventories, catalogues, QuakeML, SeisComP's formats and JSON.

A format belongs here if it is not scpt's own configuration. This package may import `earth`, `parsing`,
`system` and what lies below them.
"""
