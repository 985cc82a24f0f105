import pytest

from scptdesk.database.connection import Database


@pytest.fixture
def database(tmp_path):
    with Database.open(tmp_path / "desk.db") as opened:
        yield opened
