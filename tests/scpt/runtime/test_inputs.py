"""The archive that scptazi is given."""

import time
from types import SimpleNamespace

import pytest

from scpt.config.settings import Configuration
from scpt.formats.inventory import Inventory
from scpt.model.sensors import SensorId
from scpt.runtime.inputs import ArchiveReader
from scptlearn.synthetic import START
from support.seedlink import FaultyServer, noise_records, write_sds

MALYN = SensorId("XX", "MALN", "", "BH")


@pytest.fixture
def server():
    with FaultyServer(["XX_MALN"]) as server:
        server.add(noise_records())
        yield server


def past(records, archive="", fed=(), buffers=None):
    data = ArchiveReader.of(
        SimpleNamespace(records=records, archive=archive), None, Inventory(), Configuration()
    )
    data.follow(SimpleNamespace(stations=list(fed)), buffers or {})
    return data


def span(blocks):
    return blocks[0].first / 40 - START, blocks[-1].stop / 40 - START


def test_the_feeds_server_is_asked_for_no_more_than_it_has_sent(server):
    archive = past(
        server.url, fed=[MALYN[:2]], buffers={MALYN: SimpleNamespace(stop=40 * (START + 200), rate_hz=40)}
    )
    assert span(archive(MALYN, START + 50, START + 440)) == (50, 200)
    assert "TIME 2024,1,1,0,0,50 2024,1,1,0,3,20" in server.commands


def test_a_station_that_is_not_received_is_read_from_an_archive_and_never_from_the_feed(server, tmp_path):
    write_sds(tmp_path, noise_records())
    combined = f"combined://slink/127.0.0.1:{server.port};sdsarchive/{tmp_path}"
    assert past(server.url)(MALYN, START, START + 100) == []
    assert past(combined)(MALYN, START, START + 100) == []  # or it would serve a whole network's picks
    assert span(past(server.url, combined)(MALYN, START, START + 100)) == (0, 100)
    assert span(past(server.url, f"sdsarchive://{tmp_path}")(MALYN, START, START + 100)) == (0, 100)
    assert past(server.url, fed=[MALYN[:2]])(MALYN, time.time() - 60, time.time() + 330) == []
    assert not server.commands


def test_an_archive_that_fails_gives_a_warning_and_no_data(server, tmp_path, caplog):
    assert past(server.url, f"sdsarchive://{tmp_path}/unmounted")(MALYN, START, START + 100) == []
    assert "no past data of XX.MALN..BH" in caplog.text
