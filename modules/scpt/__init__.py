"""The library that scpt's modules and commands are built from.

Its folders follow a sample on its way to an alert, and each imports only those listed before it: `model`,
`numerics`, `polarization`, `system`, `parsing`, `earth`, `formats`, `config`; then `sources`, `conditioning`,
`analysis` and `bus`, which do not import each other; and `runtime`, which joins those four. `runner` and
`training` only keep released names working. docs/development/architecture.md has the whole picture.
"""

__version__ = "1.0.0"
