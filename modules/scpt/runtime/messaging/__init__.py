"""How the modules exchange results on a bus, each exactly once and in order.

`sequencing` is the protocol. A module uses it through `connection`, and other programs through `listener`.
"""
