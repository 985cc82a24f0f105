"""Talking to SeisComP: `scmp/` is scmaster's wire protocol, and `seiscomp/` is what scpt sends over it.

It may import `config` and the layers below that, but no analysis and nothing of `runtime`.
"""
