"""Incidents: one for each source that raised an alert, however many stations and sites it involves.

`grouping` finds the events of one source, and `assessment` says what is known of it, with its possible
`area`. `model`, `history` and `announcement` hold what is stored, but nothing here touches the database.
"""
