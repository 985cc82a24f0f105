from pathlib import Path

import pytest

from scpt.config.settings import Configuration, StationSettings
from scpt.formats.inventory import ChannelEpoch, Inventory
from scpt.model.errors import DataError, SettingsError
from scpt.sources.selection import Selection, WantedStations
from scpt.sources.urls import FdsnUrl, FileUrl, SdsUrl, SeedLinkUrl, is_live, is_url, parse_url

QUERY = "/fdsnws/dataselect/1/query"


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("day one.mseed", FileUrl("day one.mseed")),
        ("file://-", FileUrl("-")),
        ("file:///data/z.sac#sac", FileUrl("/data/z.sac")),
        ("slink://", SeedLinkUrl("localhost", 18000)),
        ("slink://:18042", SeedLinkUrl("localhost", 18042)),
        ("slink://[::1]:5", SeedLinkUrl("::1", 5)),
        ("slink4s://a.example", SeedLinkUrl("a.example", 18500, tls=True)),
        ("slink://h?timeout=60&retries=5&no-batch", SeedLinkUrl("h", 18000, timeout_s=60, retries=5)),
        ("sdsarchive:///A,/B", SdsUrl((Path("/A"), Path("/B")))),
        ("fdsnws://h:8080", FdsnUrl(f"http://h:8080{QUERY}")),
        ("fdsnwss://me:p%40ss@h", FdsnUrl(f"https://h{QUERY}auth", ("me", "p@ss"))),
        ("fdsnws://h/own/query", FdsnUrl("http://h/own/query")),
        (
            "combined://slink/h:1;sdsarchive//var/sds??rtMax=30m",
            SeedLinkUrl("h", 1, archive=SdsUrl((Path("/var/sds"),)), buffer_s=1800),
        ),
        (
            "combined://slink/localhost:;",
            SeedLinkUrl("localhost", 18000, archive=FdsnUrl(f"http://localhost{QUERY}")),
        ),
    ],
)
def test_urls_mean_what_they_do_in_seiscomp(text, meaning):
    assert parse_url(text) == meaning
    assert is_live(text) == isinstance(meaning, SeedLinkUrl)
    assert is_url(text) == ("://" in text)


def test_an_sds_url_with_no_path_is_seiscomps_archive(monkeypatch):
    monkeypatch.setenv("SEISCOMP_ROOT", "/sc")
    assert parse_url("sdsarchive://") == SdsUrl((Path("/sc/var/lib/archive"),))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("caps://me:secret@h", "not supported; use slink://"),
        ("slink://me:secret@h:port", "Port"),
        ("slink://h?timeuot=3", "timeuot"),
        ("slink://h?timeout=nan", "number of seconds"),
        ("fdsnws://", "names no server"),
        ("combined://slink/h", "write combined://"),
        ("file://", "names no file"),
    ],
)
def test_a_bad_url_is_explained_without_its_password(text, cause):
    with pytest.raises(DataError, match=cause) as caught:
        parse_url(text)
    assert "secret" not in str(caught.value)


def test_parts_share_the_stations_evenly_and_each_has_one_owner():
    stations = [("XX", f"S{number:03}") for number in range(600)]
    parts = [{s for s in stations if Selection(part=(k, 3)).takes(*s)} for k in (1, 2, 3)]
    assert sorted(station for part in parts for station in part) == stations
    assert min(map(len, parts)) > 160


def test_a_pattern_needs_both_codes():
    with pytest.raises(SettingsError, match=r"write NET\.STA"):
        Selection(("MALN",))


@pytest.mark.parametrize(
    ("patterns", "configured", "listed", "wanted"),
    [
        ((), True, True, ["UA.FILE"]),
        ((), False, True, ["GE.OPEN"]),
        ((), False, False, ["GE.FAR", "IU.FAR"]),
        (("UA.*", "GE.*"), True, True, ["GE.OPEN", "UA.FILE"]),
        (("XX.NEW", "IU.*"), True, True, ["IU.FAR", "XX.NEW"]),
    ],
)
def test_which_stations_are_asked_for(patterns, configured, listed, wanted):
    configuration = Configuration({("UA", "FILE"): StationSettings()} if configured else {})
    epochs = [ChannelEpoch("GE", "OPEN", "", "BHZ"), ChannelEpoch("GE", "SHUT", "", "BHZ", end=5.0)]
    demand = WantedStations.of(
        Selection(patterns), configuration, Inventory(epochs if listed else ()), start=10.0
    )
    assert [".".join(s) for s in demand.stations(lambda: [("GE", "FAR"), ("IU", "FAR")])] == wanted


def test_seiscomps_placeholders_and_the_home_folder_are_filled_into_paths(monkeypatch):
    monkeypatch.setenv("HOME", "/home/sysop")
    monkeypatch.setenv("SEISCOMP_ROOT", "/opt/seiscomp")
    archives = SdsUrl((Path("/home/sysop/sds"), Path("/opt/seiscomp/var/lib/archive")))
    assert parse_url("sdsarchive://~/sds,@ROOTDIR@/var/lib/archive") == archives
    assert parse_url("combined://slink/h:1;sdsarchive/~/sds,@ROOTDIR@/var/lib/archive").archive == archives
    assert parse_url("file://~/day.mseed") == FileUrl("/home/sysop/day.mseed")
