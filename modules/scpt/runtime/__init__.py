"""Turns a processor into a program: a SeisComP-style module, or the live loop of `scpt run`.

`chain` feeds data and messages to processors. A module starts in `main`, which reads its `options` and
`settings`, and then runs either `service` (on a bus) or `file_mode` (--ep). `live/` acquires data and
`messaging/` exchanges results; both keep their state in the `journal`. It may import the rest of `scpt`.
"""
