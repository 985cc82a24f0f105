import http.client
import resource
import socket
import subprocess
import sys
from contextlib import ExitStack, closing, contextmanager

import pytest

from scptdesk.database.connection import Database
from scptdesk.database.events import add_events
from scptdesk.web.server import MAX_CONNECTIONS
from support.desk import RIVNE, event

PATIENCE_S = 60
BEGINNINGS = {
    "nothing": b"",
    "half a header": b"GET / HTTP/1.1\r\nHost: loc",
    "half a body": b"POST /seen HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100\r\n\r\nrai",
}
DESK = """
import os, resource, sys, tempfile
from pathlib import Path
from scptdesk.web.app import create_app
from scptdesk.web.server import bind, serve

path, files, taken = Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
resource.setrlimit(resource.RLIMIT_NOFILE, (files, files))
for _ in range(taken):
    os.dup(0)
tempfile.tempdir = str(path.with_name("no room"))
app = create_app(path, 35)
app.add_url_rule("/large", "large", lambda: "x" * 3_000_000)
listening = bind("127.0.0.1", 0)
serve(app, listening)
print(listening.getsockname()[1], flush=True)
sys.stdin.read()
"""


@pytest.fixture(scope="module", autouse=True)
def _enough_files_for_the_clients():
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= hard < 4096:
        pytest.skip("the clients need a hard limit of 4,096 open files")
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 4096), hard))
    yield
    resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))


@contextmanager
def desk(folder, files, taken=0):
    """Serve with a soft and hard limit on open files, of which some are taken, and give the port."""
    with Database.open(folder / "desk.db") as database:
        add_events(database, [event(site=RIVNE)])
    command = [sys.executable, "-c", DESK, database.path, str(files), str(taken)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        yield int(process.stdout.readline())


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    with desk(tmp_path_factory.mktemp("desk"), files=1024) as port:
        yield port


@contextmanager
def idle(port, count, beginning=b""):
    with ExitStack() as stack:
        connections = []
        for _ in range(count):
            connections.append(stack.enter_context(socket.create_connection(("127.0.0.1", port), PATIENCE_S)))
            connections[-1].sendall(beginning)
        yield connections


def browser(port):
    return closing(http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE_S))


def page(connection, path="/"):
    connection.request("GET", path)
    return connection.getresponse().read().decode()


@pytest.mark.parametrize("beginning", BEGINNINGS)
def test_idle_connections_beyond_the_limit_on_open_files_do_not_keep_the_officer_out(port, beginning):
    with idle(port, 1500, BEGINNINGS[beginning]), browser(port) as officer:
        assert "Rivne" in page(officer)


@pytest.mark.parametrize(("files", "taken"), [(128, 0), (2048, 1100)], ids=["few files", "beyond select"])
def test_the_desk_answers_whatever_file_descriptors_are_left_to_it(tmp_path, files, taken):
    with desk(tmp_path, files, taken) as port, idle(port, 300), browser(port) as officer:
        assert "Rivne" in page(officer)


def test_the_longest_idle_connection_is_closed_and_not_the_oldest(port):
    with browser(port) as officer:
        page(officer)
        with idle(port, MAX_CONNECTIONS - 10) as earlier, browser(port) as last:
            page(last)  # so all before it have been accepted
            page(officer)
            with idle(port, 20):
                assert earlier[0].recv(1) == b""
                assert "Rivne" in page(officer)


def test_requests_sent_at_once_cannot_pile_up_unread_answers(port):
    with idle(port, 1, b"GET /static/live.js HTTP/1.1\r\nHost: localhost\r\n\r\n" * 20) as (connection,):
        answers = b"".join(iter(lambda: connection.recv(65536), b""))
    assert (answers.count(b"HTTP/1.1 200"), answers.count(b"Connection: close")) == (1, 1)


def test_a_large_page_needs_no_room_on_disk(port):
    with browser(port) as officer:
        assert len(page(officer, "/large")) == 3_000_000
