import gzip
import math
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest

from scpt.formats.inventory import ChannelEpoch, Inventory, StationEpoch, read_inventory
from scpt.formats.inventory.units import ground_unit
from scpt.model.errors import DataError
from scpt.model.sensors import Coordinates, shape_at
from scpt.system import web
from support.caps import refusal_under_caps

STATIONXML = """<?xml version="1.0" encoding="UTF-8"?>
<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.2">
<Network code="XX"><Station code="MALN" startDate="2020-01-01T00:00:00Z">
<Latitude>50.7</Latitude><Longitude>29.22</Longitude><Elevation>150</Elevation><Site><Name>Малин</Name></Site>
<Channel code="HH1" locationCode="--" startDate="2020-01-01T00:00:00" endDate="2021-01-01T02:00:00+02:00">
<Latitude>50.7</Latitude><Longitude>29.22</Longitude><Elevation>150</Elevation>
<Azimuth>238</Azimuth><Dip>0</Dip><SampleRate>100</SampleRate>
<Response><InstrumentSensitivity><Value>0.6</Value><Frequency>5</Frequency>
<InputUnits><Name>nm/s</Name></InputUnits></InstrumentSensitivity>
<Stage number="1"><PolesZeros><PzTransferFunctionType>LAPLACE (HERTZ)</PzTransferFunctionType>
<Zero><Real>0</Real><Imaginary>0</Imaginary></Zero><Zero><Real>0</Real><Imaginary>0</Imaginary></Zero>
<Pole><Real>-0.7</Real><Imaginary>0.7</Imaginary></Pole><Pole><Real>-0.7</Real><Imaginary>-0.7</Imaginary></Pole>
</PolesZeros></Stage></Response></Channel></Station></Network></FDSNStationXML>
"""
SEISCOMP = """<seiscomp xmlns="{namespace}/{version}" version="{version}"><Inventory>
<novelty publicID="new"><what/></novelty>
<sensor publicID="Sensor#1#2" response="a>b"><unit>NM/S</unit></sensor>
<responsePAZ publicID="a>b"><type>B</type>
<zeros>2*(0,0)</zeros><poles>(-0.7,0.7) (-0.7,-0.7)</poles></responsePAZ>
<network code="XX"><station code="MALN"><start>2020-01-01T00:00:00.0000Z</start>
<latitude>50.7</latitude><longitude>29.22</longitude><elevation>150</elevation>
<sensorLocation code=""><stream code="HH1" sensor="Sensor#1#2"><unheardOf>1</unheardOf>
<start>2020-01-01T00:00:00.0000Z</start><end>2021-01-01T00:00:00.0000Z</end><depth/>
<sampleRateNumerator>200</sampleRateNumerator><sampleRateDenominator>2</sampleRateDenominator>
<azimuth>238</azimuth><dip>0</dip><gain>0.6</gain><gainFrequency>5</gainFrequency>
</stream></sensorLocation></station></network></Inventory></seiscomp>
"""
Y2020, Y2021 = 1_577_836_800, 1_609_459_200


def read(folder, content, name="inventory.xml"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_inventory([folder / name])


@pytest.fixture
def service(monkeypatch):
    """A station service on loopback that knows the network XX, but refuses its station SHUT.

    It always fails for the network ER, and for the networks named by a fault only the first time.
    """
    asked = []
    monkeypatch.setattr(web, "PAUSES_S", (0.0, 0.0))
    faults = {"BUSY": (503, ""), "PAGE": (200, "<!DOCTYPE html><html>"), "HALF": (200, STATIONXML[:600])}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            url = urlsplit(self.path)
            asked.append((url.path, query := parse_qs(url.query)))
            network = query["network"][0]
            status = {"ER": 503, "YY": 204}.get(network, 403 if "SHUT" in url.query else 200)
            status, body = faults.pop(network, (status, STATIONXML * (status == 200)))
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body.encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"127.0.0.1:{server.server_port}", asked
        server.shutdown()


def test_stationxml_gives_the_coordinates_the_angles_and_a_response_in_si_units(tmp_path):
    (epoch,) = read(tmp_path, STATIONXML).channels()
    assert (epoch.code, epoch.start, epoch.end) == ("XX.MALN..HH1", Y2020, Y2021)
    assert (epoch.coordinates, epoch.azimuth_deg, epoch.dip_deg, epoch.rate_hz) == (
        Coordinates(50.7, 29.22, 150),
        238,
        0,
        100,
    )
    response = epoch.response
    assert response.unit == "m/s"
    assert response.poles[0] == pytest.approx(2 * math.pi * (-0.7 + 0.7j))
    assert response.gain * shape_at(response.poles, response.zeros, 5) == pytest.approx(6e8)


@pytest.mark.parametrize("version", [f"0.{minor}" for minor in range(7, 15)])
def test_seiscomp_xml_of_each_version_gives_what_stationxml_gives(version, tmp_path):
    host = "gfz.de/ns/seiscomp-schema" if version == "0.14" else "gfz-potsdam.de/ns/seiscomp3-schema"
    (epoch,) = read(tmp_path, SEISCOMP.format(namespace=f"http://geofon.{host}", version=version)).channels()
    (twin,) = read(tmp_path, STATIONXML).channels()
    assert all(getattr(epoch, name) == getattr(twin, name) for name in epoch.__slots__ if name != "unit")


@pytest.mark.parametrize(
    "content",
    [
        STATIONXML.encode("utf-8-sig"),
        STATIONXML.encode("utf-16"),
        STATIONXML.replace("UTF-8", "windows-1251").replace("\n", "\r\n").encode("cp1251"),
        gzip.compress(STATIONXML.encode()),
    ],
    ids=["BOM", "UTF-16", "CP1251", "gzip"],
)
def test_a_file_saved_another_way_gives_the_same_also_from_a_mixed_folder(content, tmp_path):
    expected = read(tmp_path, STATIONXML).channels()
    assert read(tmp_path, content).channels() == expected
    (tmp_path / "notes.txt").write_text("about seiscomp")
    (tmp_path / "events.xml").write_text("<quakeml/>")
    assert read_inventory([tmp_path]).channels() == expected


def test_several_files_are_joined_and_what_they_repeat_counts_once(tmp_path):
    for name, content in {"a": STATIONXML, "b": STATIONXML, "c": STATIONXML.replace("MALN", "KIEV")}.items():
        (tmp_path / name).write_text(content, "utf-8")
    inventory = read_inventory([tmp_path / name for name in "abc"])
    assert [epoch.station for epoch in inventory.channels()] == ["KIEV", "MALN"]


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("</Network>", "", r"inventory.xml:\d+: not well-formed"),
        ("FDSNStationXML", "quakeml", "no stations in it"),
        (STATIONXML, "MALN;50.7;29.22", "no stations in it"),
        (STATIONXML, "000001V 010 junk", "SEED headers cannot be read"),
    ],
    ids=lambda value: value[:12],
)
def test_what_cannot_be_right_is_refused_with_its_line(right, wrong, cause, tmp_path):
    with pytest.raises(DataError, match=cause):
        read(tmp_path, STATIONXML.replace(right, wrong))


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("<Latitude>50.7", "<Latitude>95", "inventory.xml:3: XX.MALN: latitude 95"),
        ("<Elevation>150", "<Elevation>150000", "the elevation 150000 m is not on the Earth"),
        ("238", "23,8", "inventory.xml:5: XX.MALN..HH1: the azimuth must be a number within ±360°, not 23,8"),
        ("238", "450", "not 450; that channel is unoriented"),
        ("<Dip>0", "<Dip>240", "not 240; that channel is unoriented"),
        ("<Value>0.6", "<Value>0,6", "Value must be a number, not '0,6'"),
        ("2021-01-01", "01.01.2021", "is not a time"),
        ("2021-01-01", "2019-01-01", "before it begins"),
    ],
)
def test_an_impossible_value_is_named_and_costs_no_other_station(right, wrong, cause, tmp_path, caplog):
    station = STATIONXML[STATIONXML.index("<Station ") : STATIONXML.index("</Network>")]
    content = STATIONXML.replace(station, station.replace(right, wrong) + station.replace("MALN", "KIEV"))
    inventory = read(tmp_path, content)
    assert cause in caplog.text
    assert "KIEV" not in caplog.text
    assert inventory.channels("XX", "KIEV")[0].response
    assert any(epoch.unoriented for epoch in inventory.channels()) == (right in ("238", "<Dip>0"))


def test_an_inventory_that_swells_to_gigabytes_is_refused_quickly(tmp_path):
    path = tmp_path / "inventory.xml.gz"
    path.write_bytes(gzip.compress(b"<FDSNStationXML>") + gzip.compress(b"<a/>" * (1 << 22), 9) * 200)
    setup = "from scpt.formats.inventory import read_inventory"
    said = refusal_under_caps(setup, f"read_inventory([{str(path)!r}])", memory_mb=400)
    assert "one part of it is too large" in said


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("M/S", ("m/s", 1)),
        ("m/s**2", ("m/s2", 1)),
        ("CM/SEC/SEC", ("m/s2", 0.01)),
        ("nm", ("m", 1e-9)),
        ("PA", None),
    ],
)
def test_units_in_their_many_spellings(name, expected):
    assert ground_unit(name) == expected


def test_the_epoch_that_began_last_holds_and_ends_just_before_its_end():
    old, new = (ChannelEpoch("XX", "A", "", "HHZ", *span) for span in ((0, 100), (50, 80)))
    inventory = Inventory([new, old])
    found = [inventory.epoch("XX", "A", "", "HHZ", time) for time in (-1, 0, 50, 80, 100)]
    assert found == [None, old, new, old, None]


def test_a_station_that_moved_has_the_coordinates_of_the_nearest_epoch():
    here, there = Coordinates(1, 1), Coordinates(2, 2)
    inventory = Inventory([], [StationEpoch("XX", "A", 0, 10, here), StationEpoch("XX", "A", 20, 30, there)])
    assert [inventory.coordinates("XX", "A", time) for time in (-5, 12, 25, None)] == [
        here,
        here,
        there,
        there,
    ]
    assert inventory.coordinates("XX", "B") is None


@pytest.mark.parametrize("form", ["http://{}", "fdsnws://{}", "fdsnws://{}/fdsnws/dataselect/1/query"])
def test_a_service_is_asked_for_the_responses_of_the_stations_in_use(form, service):
    host, asked = service
    inventory = read_inventory([form.format(host)], [("XX", "MALN"), ("XX", "KIEV"), ("YY", "NONE")])
    assert inventory.stations() == [("XX", "MALN")]
    query = {"network": ["XX"], "station": ["KIEV,MALN"], "level": ["response"]}
    assert ("/fdsnws/station/1/query", query) in asked


@pytest.mark.parametrize(
    ("query", "cause"),
    [("?network=YY", "no stations in it"), ("?network=ER", "answered 503"), ("", "say which stations")],
)
def test_an_empty_or_failed_reply_is_one_line(query, cause, service):
    with pytest.raises(DataError, match=cause):
        read_inventory([f"http://{service[0]}{query}"])


@pytest.mark.parametrize("fault", ["BUSY", "PAGE", "HALF"])
def test_a_service_that_fails_once_is_asked_again(fault, service):
    assert read_inventory([f"http://{service[0]}"], [(fault, "*")]).stations() == [("XX", "MALN")]
    assert len(service[1]) == 2


@pytest.mark.parametrize(("bad", "cause"), [(("XX", "SHUT"), "403"), (("ER", "ANY"), "503")])
def test_a_station_that_a_service_refuses_costs_only_itself(bad, cause, service, caplog):
    assert read_inventory([f"http://{service[0]}"], [bad, ("XX", "MALN")]).stations() == [("XX", "MALN")]
    assert f"asked for {'.'.join(bad)}: the station service answered {cause}" in caplog.text


@pytest.mark.parametrize("content", [STATIONXML[:900], "", "\0" * 99, "000001V 010 junk"], ids=len)
def test_a_broken_file_among_good_ones_is_skipped_by_name(content, tmp_path, caplog):
    (tmp_path / "broken.xml").write_text(content, "utf-8")
    (tmp_path / "good.xml").write_text(STATIONXML.replace("MALN", "KIEV"), "utf-8")
    for sources in ([tmp_path], sorted(tmp_path.iterdir())):
        caplog.clear()
        assert read_inventory(sources).stations() == [("XX", "KIEV")]
        assert "broken.xml" in caplog.text
    with pytest.raises(DataError, match=r"typo\.xml: No such file"):
        read_inventory([tmp_path, tmp_path / "typo.xml"])


@pytest.mark.parametrize(
    ("name", "stations"), [("etc/inventory", ["MALN"]), ("metadata", ["DEEP", "MALN", "OTHR"])]
)
def test_seiscomps_folder_is_read_as_scinv_does_and_no_folder_gives_its_backups(name, stations, tmp_path):
    folder = tmp_path / name
    (folder / "below").mkdir(parents=True)
    stale = STATIONXML.replace("238", "58")
    others = {"below/a.xml": STATIONXML.replace("MALN", "DEEP"), "other": STATIONXML.replace("MALN", "OTHR")}
    for file, content in ({"XX.xml": STATIONXML, "XX.old": stale, "XX.xml~": stale} | others).items():
        (folder / file).write_text(content, "utf-8")
    found = [(epoch.station, epoch.azimuth_deg) for epoch in read_inventory([folder]).channels()]
    assert found == [(station, 238) for station in stations]


def test_a_large_inventory_is_read_in_less_memory_than_its_tree_would_take(tmp_path):
    padded = STATIONXML.replace("<Azimuth>", "<Comment/>" * 10_000 + "<Azimuth>")
    channel = padded[padded.index("<Channel") : padded.index("</Station>")]
    (path := tmp_path / "large.xml").write_text(padded.replace(channel, channel * 100), "utf-8")
    code = f"raise ScptError(read_inventory([{str(path)!r}]).stations())"
    setup = "from scpt.formats.inventory import read_inventory"
    assert refusal_under_caps(setup, code, memory_mb=60) == "[('XX', 'MALN')]"
