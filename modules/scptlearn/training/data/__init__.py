"""Makes training examples from labelled `records`, each of which holds a `waveform`.

`corpus` draws waveforms: records under `augmentation`, sources from `simulation` and `rendering`, and
`noise`. `examples` measures them, and `folds` says which networks may learn from which.
"""
