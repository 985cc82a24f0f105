"""SeisComP's data model: its XML documents and its binary messages.

`records` turns scpt's results into SeisComP's objects, `markup` writes those as XML, and `restore` reads them
back. `documents` handles whole files, `binary` decodes messages, and `foreign_picks` reads others' picks.
"""
