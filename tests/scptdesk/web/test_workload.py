import http.client
import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing

from scptdesk.web.app import create_app
from scptdesk.web.server import bind, serve
from scptdesk.web.workload import MAX_ADMITTED

HOUR = "/day/hour?sensor=XX.MALN..BH&start=2024-01-01"
PATIENCE_S = 25


def test_a_silent_archive_leaves_the_officer_their_pages(database):
    answering = threading.Event()

    def archive(sensor, start, end):
        answering.wait()
        return []

    def status(path):
        with closing(http.client.HTTPConnection(*listening.getsockname(), timeout=PATIENCE_S)) as connection:
            connection.request("GET", path)
            return connection.getresponse().status

    listening = bind("127.0.0.1", 0)
    serve(create_app(database.path, 35, archive=archive), listening)
    with ThreadPoolExecutor(MAX_ADMITTED + 1) as pool:
        try:
            asked = [pool.submit(status, HOUR) for _ in range(MAX_ADMITTED + 1)]
            assert next(as_completed(asked)).result() == 503
            assert (status("/pulse"), status("/")) == (200, 200)
        finally:
            answering.set()
    assert sorted(each.result() for each in asked) == [200] * MAX_ADMITTED + [503]
    assert status(HOUR) == 200
