"""Who may use the desk. docs/development/desk.md gives the rules and their reasons.

The `gate` checks the token and the passwords of `accounts`, as fast as the `throttle` allows. A login lives
in one of the signed `cookies`, so only `logouts` are stored. Both stored files are a `shared_file`.
"""
