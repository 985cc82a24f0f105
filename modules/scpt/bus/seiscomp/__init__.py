"""Keeps SeisComP's database and event list up to date with scpt's results, and reads SeisComP's back.

`publisher` turns results into `notifiers`, within the limits of the `policy`. `bulletin` mirrors scevent's
events; `event_sync` compares them with `own_events`, and the difference goes out as `commands`.
`manual` does both for an analyst's review. `foreign` reads other authors' picks.
Nothing here opens a socket or reads a clock.
"""
