"""Runs all four modules in one process: the work behind `scpt run` and the Python API (`api`).

`live` follows a feed. `offline` indexes files for `archive`, which cuts them into `chunks`, has `workers` do
the `work` on each, and leaves the signals to `joining`, which shares them out to `batch_locator`s. Results go
to `output`. It may import `scpt` and the four modules, but not the desk, which plugs in as a
`job.ResultSink`.
"""
