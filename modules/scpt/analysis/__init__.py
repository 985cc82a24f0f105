"""From one sensor's clean Z, N, E motion to picks, amplitudes and the estimate of a source.

`ring_buffer` holds the samples, and the frames (0.1 s of band energies) that `filter_bank` makes of them.
`tracker` scores the triggers of `detection` and follows the promising ones. Each becomes a `signal`: one P
wave with what follows it. Its `evidence` is what `features`, `direction`, `source` and `templates` measure.
At each of the `update_times` an `update` renews its estimate from that, unless `screening` shows that it is
too faint to matter. `networks` and `layers` evaluate the three networks.
`picks` and `amplitudes` report it, and `papers` has the methods that a station may choose instead.
`capability` tells from the noise how small an event would be picked.

This package may import `config` and the folders below it, but not `sources`, `conditioning` or `bus`.
"""
