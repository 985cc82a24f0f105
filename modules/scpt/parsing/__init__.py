"""Reads text as people type it and as spreadsheets save it, and explains what is wrong with it.

`text`, `safe_xml` and `safe_yaml` read whole files within limits. `numbers`, `coordinates`, `times` and
`time_zones` read single values, with the help of `spelling`. `tables`, `headings` and `table_coordinates`
read CSV. This package may import `system` and what lies below it.

A value that cannot be read raises a ValueError whose text is to follow the value's name, as in
"depth 'x' is not a number".
"""
