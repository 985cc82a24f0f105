"""Explains why a site did or did not alert in a stretch of data, for `scpt explain` and the desk alike.

`stretch` says what is asked. `decisions` replays the default method on it, and `statistics` computes the
papers' curves. `sentences` puts the decisions into words, and `scptdesk.web.explanation` adds the figures.
"""
