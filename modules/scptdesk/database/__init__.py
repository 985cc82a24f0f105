"""The database: one SQLite file with events, alerts, verdicts, health reports and event waveforms.

`schema.sql` defines it and `connection` opens it. `writer` adds results through `events` and `stations`;
`queries` and `exports` read them.
"""
