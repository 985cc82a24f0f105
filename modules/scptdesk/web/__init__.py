"""The duty officer's web pages.

The Flask `app` runs in the `server`, checks `access` and the `login`, and routes to `pages`.
They show the `watch` (the state of each site) and the `details` of an event or site,
through `templates/` and `figures/`.
"""
