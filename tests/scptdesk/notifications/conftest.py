import pytest

from scptdesk.database.connection import Database


@pytest.fixture
def store(tmp_path):
    with Database.open(tmp_path / "desk.db") as opened:
        yield opened


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
