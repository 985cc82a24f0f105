"""The desk: the `database` of results, the `web` pages and their `logins`, `notifications` and the `report`.

`recorder` fills the database from `scpt run`, and `service` is the process of `scpt view`. It may import
`scptrun` and `scpt`. `api`, `cli` and `__main__` only keep released names.
"""
