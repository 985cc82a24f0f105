import pytest

from scptdesk.database.connection import Store


@pytest.fixture
def store(tmp_path):
    with Store.open(tmp_path / "desk.db") as opened:
        yield opened
