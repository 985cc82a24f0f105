"""The desk: `incidents` in a `database`, for the `web` pages, the `report` and `notifications`.

`wording` and `language` put them into words, `logins` guards the pages, and `standby` outlasts a full disk.
`review` relocates for the analyst.
`recorder` fills the database from `scpt run`, and `service` is the process of `scpt view`. It may import
`scptrun` and `scpt`. `api`, `cli` and `__main__` only keep released names.
"""
