import pytest

from scptdesk.database.connection import Database
from support.review import make_scene


@pytest.fixture
def database(tmp_path):
    with Database.open(tmp_path / "desk.db") as opened:
        yield opened


@pytest.fixture(scope="session")
def review_scene(tmp_path_factory):
    return make_scene(tmp_path_factory.mktemp("review"))
