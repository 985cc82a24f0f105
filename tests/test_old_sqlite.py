"""RHEL 8 has SQLite 3.26, and the machines that run these tests have a newer one."""

import ast
import re
from pathlib import Path

import pytest

MODULES = Path(__file__).parents[1] / "modules"
NEWER_SQL = re.compile(
    r"ON CONFLICT DO|sqlite_schema|\b(iif|unixepoch|concat|json_\w+)\(|\bRETURNING\b|\bNULLS (FIRST|LAST)"
    r"|\) FILTER\b|\) STRICT\b|\bVACUUM INTO\b| ->> "
    r"|\bMATERIALIZED\b|\bDROP COLUMN\b|\bDISTINCT FROM\b|\b(RIGHT|FULL) JOIN\b"
)
"""JSON is older, but is left out of some builds."""


def texts(path):
    if path.suffix == ".sql":
        return [path.read_text(encoding="utf-8")]
    nodes = ast.walk(ast.parse(path.read_bytes()))
    return [node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)]


@pytest.mark.parametrize("sql", ["SELECT iif(a, 1, 2)", "INSERT INTO t VALUES (1) ON CONFLICT DO NOTHING"])
def test_newer_sql_is_recognised(sql):
    assert NEWER_SQL.search(sql)


def test_no_query_needs_a_newer_sqlite():
    sources = [*MODULES.rglob("*.py"), *MODULES.rglob("*.sql")]
    assert not [(path.name, text) for path in sources for text in texts(path) if NEWER_SQL.search(text)]
