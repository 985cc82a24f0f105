"""The database: one SQLite file with events, incidents, verdicts, health reports and event waveforms.

`connection` opens it, and `migration` lists the SQL in `schema` that defines it. `writer` adds results
through `events` and `stations`. `incidents` groups the alerts, and `incident_state` writes the outcome.
`verdicts`, `reviews` (in scolv), `findings` and `history` hold what people did. `coverage` follows from
health reports, and `silences` and `announcements` from those. The two `queries` and `exports` read.
`levels` keeps the sensors' noise, from which `thresholds` gives each site's detection threshold.
"""
