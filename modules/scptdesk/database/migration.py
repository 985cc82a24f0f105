"""The SQL that brings a database of each version to the next. A new database takes all the steps.

`connection` runs them in one transaction, so an interrupted upgrade leaves the old version whole. The
incidents of old alerts are then built by `incidents.catch_up`, which can be interrupted too.
"""

from collections.abc import Iterator
from pathlib import Path

VERSION = 2
_SCRIPTS = {
    1: ("version1.sql",),
    2: (
        *("estimates.sql", "incidents.sql", "history.sql", "silences.sql", "thresholds.sql", "messages.sql"),
        *("findings.sql", "paths.sql", "routine.sql", "proposals.sql"),
    ),
}


def statements_from(version: int) -> Iterator[str]:
    """Yield the statements that upgrade a database of a version. A blank one has version 0."""
    for step in range(version + 1, VERSION + 1):
        for name in _SCRIPTS[step]:
            yield from statements_of(name)
    yield f"PRAGMA user_version = {VERSION}"


def statements_of(name: str, schema: str = "main") -> list[str]:
    script = (Path(__file__).with_name("schema") / name).read_text(encoding="utf-8")
    return script.replace("{schema}", schema).split(";\n")
