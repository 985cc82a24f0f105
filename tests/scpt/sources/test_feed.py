import socket
import threading
import time
from contextlib import closing, contextmanager
from itertools import pairwise

import pytest

from scpt.model.errors import DataError
from scpt.model.run_summary import RunSummary
from scpt.sources import feed as feed_module
from scpt.sources.feed import SeedLinkFeed, grouped_by_start
from scpt.sources.seedlink import Request
from scpt.sources.selection import Selection, WantedStations
from scpt.sources.urls import parse_url
from scptlearn.synthetic import START
from support.seedlink import FaultyServer, noise_records, wait_for, write_sds

MALYN = WantedStations(Selection(), (("XX", "MALN"),), open_ended=False)
both_versions = pytest.mark.parametrize("version", [3, 4])


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(feed_module, "FIRST_PAUSE_S", 0.02)


@contextmanager
def reading(url, demand=MALYN, start=START, sensor=None, summary=None):
    def request(station):
        return Request(station, start, sensor)

    with closing(SeedLinkFeed(parse_url(url), demand, request, summary or RunSummary())) as feed:
        yield feed


def names(items):
    return [(item.station[-4:], item.channel, round(item.start, 3)) for item in items]


def take_until(feed, last):
    packets = []
    wait_for(lambda: packets.extend(feed.take(0.01)) or names([last])[0] in names(packets), "the last record")
    return packets


@both_versions
def test_records_come_from_the_time_asked_for_and_then_as_they_arrive(version):
    records = noise_records()
    with FaultyServer(["XX_MALN"], version) as server, reading(server.url, start=START + 100) as feed:
        server.add(records[:50])
        packets = take_until(feed, records[49])
        server.add(records[50:])
        packets += take_until(feed, records[-1])
        assert feed.trouble is None
    assert names(packets) == names(record for record in records if record.end > START + 100)


@both_versions
@pytest.mark.parametrize(
    "fault",
    [
        "goes silent",
        "goes silent in mid-packet",
        "never answers",
        "closes",
        "closes in mid-packet",
        "sends noise",
    ],
)
def test_after_a_fault_every_record_comes_once(fault, version):
    records = noise_records()
    with FaultyServer(["XX_MALN"], version, [(fault, 20), (fault, 11)]) as server:
        server.add(records)
        with reading(f"{server.url}?timeout=0.3") as feed:
            assert names(take_until(feed, records[-1])) == names(records)
        assert not server.faults or fault == "sends noise"


@both_versions
def test_a_corrupt_record_costs_only_itself(version):
    records, summary = list(noise_records()), RunSummary()
    broken = records[9]._replace(data=b"\xff" * 512)
    with FaultyServer(["XX_MALN"], version) as server, reading(server.url, summary=summary) as feed:
        server.add([*records[:9], broken, *records[10:]])
        assert names(take_until(feed, records[-1])) == names(records[:9] + records[10:])
        assert wait_for(lambda: feed.take(0.01) or summary.remarks())
        assert len(server.greeted_at) == 1


def test_the_pauses_between_tries_grow_even_if_each_connection_repeats_old_records(caplog):
    caplog.set_level("DEBUG", "scpt")
    with FaultyServer(["XX_MALN"], faults=[("closes", 3)] + [("closes", 0)] * 4) as server:
        server.add(noise_records())
        with reading(server.url) as feed:
            take_until(feed, noise_records()[-1])
    pauses = [record.args[1] for record in caplog.records if "trying again" in record.msg]
    assert len(pauses) == 5
    assert all(later == 2 * earlier for earlier, later in pairwise(pauses[1:]))


def test_a_position_that_the_server_no_longer_holds_is_reported_as_a_gap(caplog):
    records = noise_records()
    with FaultyServer(["XX_MALN"]) as server, reading(server.url) as feed:
        server.add(records[:20])
        take_until(feed, records[19])
        server.hang_up()
        server.records = []  # it has restarted, and numbers its packets afresh
        server.add(records[50:])
        assert names(take_until(feed, records[-1])) == names(records[50:])
    assert caplog.text.count("which the server does not hold") == 3


def test_a_server_that_gives_no_past_still_gives_the_present(caplog):
    records = noise_records()
    with FaultyServer(["XX_MALN"]) as server:
        server.refused_verbs = ("TIME",)
        with reading(server.url) as feed:
            wait_for(lambda: "DATA" in server.commands)
            server.add(records)
            assert names(take_until(feed, records[-1])) == names(records)
    assert "gives no past data of XX_MALN" in caplog.text


def test_a_record_dated_far_ahead_does_not_make_true_data_seem_old():
    records = noise_records()
    future = noise_records(start=round(time.time()) + 1e6)[0]
    with FaultyServer(["XX_MALN"], faults=[("closes", 21)]) as server, reading(server.url) as feed:
        server.add([*records[:20], future, *records[20:]])
        packets = [packet for packet in take_until(feed, records[-1]) if packet.start < time.time()]
    assert names(packets) == names(records)


@both_versions
def test_with_no_station_named_the_server_is_asked_for_its_list(version):
    codes = [f"S{number:03}" for number in range(30)]  # more than one INFO record holds
    demand = WantedStations(Selection(("XX.S00?",)), (), open_ended=True)
    with (
        FaultyServer([f"XX_{code}" for code in codes], version) as server,
        reading(server.url, demand) as feed,
    ):
        server.add(noise_records("S020") + noise_records("S003"))
        assert {packet.station for packet in take_until(feed, noise_records("S003")[-1])} == {"S003"}
        assert feed.stations == [("XX", code) for code in codes[:10]]


def test_an_unknown_station_is_named_and_the_others_go_on(caplog):
    demand = WantedStations(Selection(), (("XX", "GONE"), ("XX", "MALN")), open_ended=False)
    with FaultyServer(["XX_MALN"]) as server, reading(server.url, demand, sensor="BH") as feed:
        server.add(noise_records())
        take_until(feed, noise_records()[-1])
        assert feed.refused == {("XX", "GONE")}
        assert "SELECT BH?" in server.commands
    assert "does not have the station XX.GONE" in caplog.text


def test_retries_end_in_one_clear_error():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with reading(f"slink://127.0.0.1:{unused.getsockname()[1]}?retries=2") as feed:
            with pytest.raises(DataError, match=r"SeedLink at 127\.0\.0\.1:\d+: Connection refused"):
                wait_for(lambda: feed.take(0.01))
            assert "refused" in feed.trouble


def test_a_combined_source_takes_from_the_archive_what_the_buffer_has_lost(tmp_path):
    start = float(round(time.time()) - 1500)
    records = noise_records(duration_s=1400.0, start=start)
    write_sds(tmp_path, [record for record in records if record.end < start + 1200])
    with FaultyServer(["XX_MALN"]) as server:
        server.add(record for record in records if record.end > start + 700)
        url = f"combined://slink/127.0.0.1:{server.port};sdsarchive/{tmp_path}??rtMax=600"
        with reading(url, start=start) as feed:
            vertical = [packet for packet in take_until(feed, records[-1]) if packet.channel == "BHZ"]
    assert vertical[0].start == start
    assert all(later.start <= earlier.end + 0.01 < later.end for earlier, later in pairwise(vertical))
    assert vertical[-1].end > start + 1380


class RingServer(FaultyServer):
    """Starts all stations of a connection at the earliest time that was asked for, as ringserver does."""

    def _stream(self, line, windows, fetch):
        earliest = min(window.start for window in windows.values())
        return super()._stream(line, {name: w._replace(start=earliest) for name, w in windows.items()}, fetch)


@contextmanager
def reading_with_a_laggard(url):
    """XX.LATE is wanted from ten hours before XX.MALN."""
    starts = {("XX", "LATE"): START + 200 - 36_000, ("XX", "MALN"): START + 200}
    demand = WantedStations(Selection(), tuple(starts), open_ended=False)
    with closing(SeedLinkFeed(parse_url(url), demand, lambda s: Request(s, starts[s]), RunSummary())) as feed:
        yield feed


@both_versions
def test_a_station_that_is_far_behind_gets_its_backlog_and_the_others_replay_nothing(version):
    records, backlog = noise_records(), noise_records("LATE")
    wanted = sorted(names([*backlog, *(record for record in records if record.end > START + 200)]))
    with RingServer(["XX_MALN", "XX_LATE"], version) as server, reading_with_a_laggard(server.url) as feed:
        server.add(records + backlog)
        packets = []
        wait_for(lambda: packets.extend(feed.take(0.01)) or set(wanted) <= set(names(packets)))
    assert sorted(names(packets)) == wanted


def test_the_connection_of_a_station_that_the_server_lacks_disturbs_no_other(caplog):
    with RingServer(["XX_MALN"]) as server, reading_with_a_laggard(server.url) as feed:
        server.add(noise_records())
        take_until(feed, noise_records()[-1])
        wait_for(lambda: server.commands.count("STATION LATE XX") > 5)
        assert (feed.trouble, feed.refused) == (None, {("XX", "LATE")})
        assert server.commands.count("STATION MALN XX") == 1
    assert caplog.text.count("the other stations go on") == 1


def test_a_server_that_allows_one_connection_gets_all_stations_on_it():
    class Strict(RingServer):
        busy = threading.Lock()

        def _serve(self, line):
            if not self.busy.acquire(blocking=False):
                return line.close()
            super()._serve(line)
            return self.busy.release()

    records = noise_records() + noise_records("LATE")
    with Strict(["XX_MALN", "XX_LATE"]) as server, reading_with_a_laggard(server.url) as feed:
        stations = set()

        def both_have_come():
            server.add(records[-1:] + noise_records()[-1:])  # which also shows the server a closed socket
            stations.update(packet.station for packet in feed.take(0.01))
            return len(stations) == 2

        wait_for(both_have_come)
        assert feed.refused == set()


def test_stations_are_grouped_by_how_far_behind_they_are_up_to_a_limit():
    starts = {"A": 0, "B": -600, "C": -3600, "D": -36_000, "E": -360_000}
    groups = grouped_by_start([Request(("XX", code), start) for code, start in starts.items()], 3)
    assert ["".join(code for _, code in group) for group in groups] == ["AB", "C", "DE"]


def test_an_idle_feed_gives_data_again_only_when_new_samples_come(caplog):
    records = noise_records()
    with FaultyServer(["XX_MALN"]) as server, reading(f"{server.url}?timeout=0.1") as feed:
        server.add(records[:20])
        take_until(feed, records[19])
        caplog.clear()
        connections = len(server.greeted_at)
        wait_for(lambda: feed.take(0.01) or len(server.greeted_at) > connections + 2)
        assert "gives data again" not in caplog.text
        assert feed.trouble
        server.add(records[20:])
        take_until(feed, records[-1])
    assert "gives data again" in caplog.text
