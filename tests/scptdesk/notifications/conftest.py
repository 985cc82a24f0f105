import io
import logging
import time

import pytest

from support.desk import TIME


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def log(caplog):
    """Give what reaches the program's own log. `caplog` also hears the loggers that are cut off."""
    caplog.set_level(logging.DEBUG)
    handler = logging.StreamHandler(io.StringIO())
    logging.root.addHandler(handler)
    yield handler.stream
    logging.root.removeHandler(handler)


@pytest.fixture
def wait(monkeypatch):
    """Stop the wall clock just after the tests' events, and give a function that moves it on."""
    now = [TIME + 30]
    monkeypatch.setattr(time, "time", lambda: now[0])
    return lambda seconds: now.insert(0, now[0] + seconds)
