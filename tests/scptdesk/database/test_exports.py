"""`scpt events`, which is how the exports and filters are used."""

import csv
import io
import json
from dataclasses import replace

import pytest

from scpt.formats import quakeml
from scpt.formats.catalogue import read_catalogue
from scptcli.main import main
from scptdesk.database.events import add_events
from support.desk import DAY, RIVNE, SENSOR, TIME, event, judge
from support.messages import assert_valid_quakeml

FORMULA = replace(RIVNE, id="sum", name="=1+1")
EVENTS = [
    event("a", TIME, RIVNE, "strong", 4.0, type="explosion"),
    event("b", TIME + DAY, FORMULA, "possible", 2.0, SENSOR._replace(station="KIEV")),
    event("c", TIME + 2 * DAY, type="earthquake"),
    event("d", TIME + 3 * DAY, origins=()),
]


@pytest.fixture
def events(database, capsysbinary):
    add_events(database, EVENTS)
    judge(database, 1, "confirmed", '@так, "вибух";-2\n+3')

    def call(*arguments, status=0):
        assert main(["events", str(database.path), *map(str, arguments)]) == status
        return capsysbinary.readouterr()

    return call


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ("", "abcd"),
        ("--start 2023-11-15 --end 2023-11-17", "bc"),
        ("--station XX.KIEV", "b"),
        ("--min-magnitude 3", "ac"),
        ("--type explosion", "a"),
        ("--located", "abc"),
        ("--alerts", "ab"),
        ("--site sum", "b"),
        ("--min-grade probable", "a"),
        ("--verdict open", "b"),
        ("--verdict confirmed --site sum", ""),
        ("--last 2", "cd"),
    ],
)
def test_filters(events, options, names):
    features = json.loads(events("--format", "geojson", *options.split()).out)["features"]
    assert "".join(feature["id"][0] for feature in features) == names


def test_the_table_says_what_where_and_how_it_was_judged(events):
    heading, first, *_ = events().out.decode().splitlines()
    assert heading.startswith("Time (UTC)")
    assert " ".join(first.split()) == (
        "2023-11-14 22:12:43 4.0 suspected explosion 243 km west of MALN Rivne NPP (MALN, strong, confirmed)"
    )


def test_an_empty_result_is_explained(events):
    assert events("--site", "none") == (b"", b"scpt: no event matches; the database holds 4 events\n")


def test_a_station_without_its_network_is_a_wrong_call_and_not_an_empty_list(events, capsysbinary):
    with pytest.raises(SystemExit, match="2"):
        events("--station", "MALN")
    assert b"write NET.STA" in capsysbinary.readouterr().err


def test_no_cell_of_the_csv_is_a_formula_with_commas_or_semicolons(events):
    text = events("--format", "csv").out.decode()
    records = list(csv.DictReader(io.StringIO(text)))
    assert [record["site_name"] for record in records] == ["Rivne NPP", "'=1+1", "", ""]
    assert records[0]["remark"] == "'@так, \"вибух\";'-2\n'+3"
    for delimiter in ",;":
        cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
        assert not [cell for cell in cells if cell.startswith(tuple("=+-@"))]


def test_the_csv_is_a_catalogue_that_calibrate_reads(events, tmp_path):
    events("--located", "-o", tmp_path / "out.csv")
    first, *others = read_catalogue(tmp_path / "out.csv")
    assert (first.time, first.latitude, first.magnitude, len(others)) == (TIME - 37, 51.35, 4.0, 2)


def test_geojson_has_longitude_first_and_no_geometry_for_a_lone_pick(events):
    features = json.loads(events("--format", "geojson").out)["features"]
    assert features[0]["geometry"] == {"type": "Point", "coordinates": [25.9, 51.35]}
    assert features[1]["properties"]["alerts"][0]["site_name"] == "=1+1"
    assert features[3]["geometry"] is None


def test_quakeml_is_valid_and_whole(events, tmp_path):
    events("-o", tmp_path / "out.xml")
    assert_valid_quakeml((tmp_path / "out.xml").read_bytes())
    assert quakeml.read(tmp_path / "out.xml") == EVENTS


def test_the_database_is_never_the_output(events, database):
    assert b"overwrite the database" in events("-o", database.path, "--format", "csv", status=1).err
