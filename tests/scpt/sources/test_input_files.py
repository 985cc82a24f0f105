import threading
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pytest

from scpt.config.settings import Configuration, StationSettings
from scpt.formats.inventory import Inventory
from scpt.model.errors import DataError
from scpt.model.run_summary import RunSummary
from scpt.model.timing import LOOK_AHEAD_S, WARM_UP_S
from scpt.sources import fdsn, playback, retrieval
from scpt.sources.files import scan
from scpt.sources.input_files import input_paths
from scpt.sources.selection import Selection
from scpt.system import web
from scptlearn.synthetic import START
from support.seedlink import PATIENCE_S, FaultyServer, noise_records, write_sds

DAY_S = 86_400
SPAN = START + 10, START + 200


def inputs(url, folder, start=SPAN[0], end=SPAN[1], patterns=("XX.MALN",), sensor=None):
    configuration = Configuration({("XX", "MALN"): StationSettings(sensor=sensor)} if sensor else {})
    return input_paths(url, folder, configuration, Inventory(), Selection(patterns), start, end)


def content(paths):
    """Return the different records in files, as pieces of one download overlap."""
    data = b"".join(Path(path).read_bytes() for path in paths)
    return {data[at : at + 512] for at in range(0, len(data), 512)}


class Dataselect(BaseHTTPRequestHandler):
    def do_GET(self):
        query = dict(parse_qsl(urlsplit(self.path).query))
        self.server.asked.append((query, self.headers.get("Authorization")))
        start, end = (
            datetime.fromisoformat(query[n]).replace(tzinfo=UTC).timestamp() for n in ("starttime", "endtime")
        )
        body = b"".join(
            r.data for r in noise_records() if r.end > start and r.start < end and query["station"] == "MALN"
        )
        status, headers = (200 if body else 204), {"Content-Length": len(body)}
        trick = self.server.tricks.pop(0) if self.server.tricks else None
        trick = self.server.faults.get(query["station"], trick)
        if trick == "slow":  # until another station has been asked for, which proves that it did not wait
            self.server.was_overtaken, trick = self.server.served.wait(PATIENCE_S), 504
        if body:
            self.server.served.set()
        if trick == "break off":
            body = body[:700]
        elif trick == "page":
            status, headers = 200, {"Content-Type": "text/html"}
        elif trick:
            status, body = trick, b"Error: the cause"
            headers = (
                {"WWW-Authenticate": 'Digest realm="FDSN", nonce="1", qop="auth"'} if trick == 401 else {}
            )
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def service(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(web, "PAUSES_S", (0.0, 0.0))
    with ThreadingHTTPServer(("127.0.0.1", 0), Dataselect) as server:
        server.asked, server.tricks, server.faults, server.served = [], [], {}, threading.Event()
        server.url = f"fdsnws://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("tricks", [[], [503, "break off"], [413, 413], [429]])
def test_a_web_service_gives_all_its_records_despite_passing_trouble(service, tmp_path, tricks):
    service.tricks = list(tricks)
    assert content(inputs(service.url, tmp_path)) == {record.data for record in noise_records()}


def test_a_web_service_is_asked_for_the_warm_up_and_the_chosen_sensor(service, tmp_path):
    inputs(service.url, tmp_path, START + WARM_UP_S, START + 5000 - LOOK_AHEAD_S, sensor=".BH")
    codes = {"network": "XX", "station": "MALN", "location": "--", "channel": "BH?"}
    times = {"starttime": "2024-01-01T00:00:00.000", "endtime": "2024-01-01T01:23:20.000"}
    assert service.asked == [(codes | times, None)]


def test_without_tls_a_password_goes_only_into_a_digest(service, tmp_path):
    service.tricks = [401]
    assert inputs(service.url.replace("//", "//me:secret@"), tmp_path)
    (_, first), (_, second) = service.asked
    assert first is None
    assert second.startswith('Digest username="me"')


@pytest.mark.parametrize(
    ("tricks", "cause"),
    [
        ([404], "path must be that of a dataselect"),
        ([400], "400 Bad Request: Error: the cause"),
        ([403], "may not have these data"),
        ([503] * 3, "503"),
        (["break off"] * 3, "broke off"),
        ([413] * 20, "even for a few minutes"),
        (["page"], "web page"),
    ],
)
def test_a_refusal_by_a_web_service_names_its_cause(service, tmp_path, tricks, cause):
    service.tricks = list(tricks)
    with pytest.raises(DataError, match=cause):
        inputs(service.url, tmp_path)


@pytest.mark.parametrize("fault", [401, 403, 404, 500, "page", "slow"])
def test_a_station_that_a_web_service_fails_on_is_skipped_and_holds_up_no_other(
    service, tmp_path, fault, caplog
):
    service.faults = {"BAD": fault}
    paths = inputs(service.url, tmp_path, patterns=("XX.BAD", "XX.MALN"))
    assert content(paths) == {record.data for record in noise_records()}
    assert "XX.BAD: skipped: " in caplog.text
    assert fault != "slow" or service.was_overtaken


def test_what_came_before_a_failure_is_kept(service, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(fdsn, "REQUEST_S", WARM_UP_S + 100)
    service.tricks = [None, 403]
    assert content(inputs(service.url, tmp_path)) < {record.data for record in noise_records()}
    assert "XX.MALN: only the earlier part of its data is used" in caplog.text


def test_a_day_file_that_is_corrupt_or_vanishes_costs_only_itself(tmp_path):
    for station in ("GONE", "JUNK", "MALN"):
        write_sds(tmp_path, noise_records(station, 20.0))
    for path in tmp_path.rglob("XX.JUNK*"):
        path.write_bytes(b"%PDF")
    index = scan(inputs(f"sdsarchive://{tmp_path}", tmp_path, patterns=()), summary := RunSummary())
    for path in tmp_path.rglob("XX.GONE*"):
        path.unlink()
    assert {packet.station for packet in index.packets()} == {"MALN"}
    assert [("JUNK" in line, "GONE" in line) for line in summary.remarks()] == [(False, True), (True, False)]


def test_a_station_service_is_asked_for_the_selected_stations_else_the_configured():
    configured = [("XX", "MALN")]
    assert Selection(("UA.*", "XX.KIEV")).codes(configured) == [("UA", "*"), ("XX", "KIEV")]
    assert Selection().codes(configured) == configured


def test_an_endless_answer_is_cut_off(service, tmp_path, monkeypatch):
    monkeypatch.setattr(fdsn, "MAX_REPLY_BYTES", 1000)
    with pytest.raises(DataError, match="larger than the limit"):
        inputs(service.url, tmp_path)


def test_an_empty_answer_is_explained_and_a_server_needs_both_times(service, tmp_path):
    with pytest.raises(DataError, match=r"no data of XX\.NONE at that time"):
        inputs(service.url, tmp_path, patterns=("XX.NONE",))
    with pytest.raises(DataError, match="needs a start time and an end time"):
        inputs(service.url, tmp_path, end=None)


@pytest.mark.parametrize("version", [3, 4])
def test_a_seedlink_server_gives_a_window_even_if_it_never_says_that_it_ended(tmp_path, version, monkeypatch):
    monkeypatch.setattr(retrieval, "_WINDOW_SILENCE_S", 2.0)
    with FaultyServer(["XX_MALN"], version) as server:
        server.add(noise_records())
        assert content(inputs(server.url, tmp_path, patterns=())) == {
            record.data for record in noise_records()
        }


def test_an_sds_archive_gives_only_the_days_and_stations_that_are_needed(tmp_path):
    for days in (-2, -1, 0, 1):
        for station in ("MALN", "OTHR"):
            write_sds(tmp_path / "sds", noise_records(station, 20.0, start=START + days * DAY_S))
    write_sds(tmp_path / "more", noise_records("MALN", 20.0))
    url = f"sdsarchive://{tmp_path}/sds,{tmp_path}/more"
    paths = inputs(url, tmp_path)
    assert sorted(path.removeprefix(f"{tmp_path}/sds/") for path in paths) == [
        f"{day[:4]}/XX/MALN/BH{letter}.D/XX.MALN..BH{letter}.D.{day}"
        for day in ("2023.365", "2024.001")
        for letter in "ENZ"
    ]
    assert len(inputs(url, tmp_path, None, None, ())) == 4 * 2 * 3
    with pytest.raises(DataError, match="no such folder"):
        inputs(f"sdsarchive://{tmp_path}/typo", tmp_path)


def test_a_paced_playback_gives_each_packet_when_its_last_sample_is_due(tmp_path, monkeypatch):
    class Clock:
        now = 0.0

        def monotonic(self):
            return self.now

        def sleep(self, seconds):
            self.now += seconds

    monkeypatch.setattr(playback, "time", clock := Clock())
    write_sds(tmp_path, noise_records("MALN", 20.0) + noise_records("MALN", 20.0, start=START + 9000))
    feed = playback.Playback(scan([tmp_path], RunSummary()), Selection(), None, None, speed=4.0)
    given = []
    while not feed.ended:
        given += [(clock.now, packet.end - START) for packet in feed.take(0.05)]
    assert all(-1e-6 <= at - end / 4 < 0.06 for at, end in given if end <= 20)
    assert (len(given), round(clock.now)) == (120, 10)  # the long gap is not waited out
