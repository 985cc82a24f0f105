import gzip

import pytest

from scpt.config.station_file import named_files
from scpt.config.stations import read_configuration
from scpt.formats import quakeml
from scpt.model.errors import ScptError
from scpt.system.console import run_command
from scpt.system.file_kinds import Kind, kind_of_data
from scpt.system.overwriting import refuse_to_overwrite
from support.stations import write_station

MINISEED = b"000001D MALN   BHZXX\x07\xe8\x00\x01\x0c" + bytes(487)
SITES = "id,name,latitude,longitude\na,A,51,29\n"
SAMPLES = [
    (MINISEED, Kind.WAVEFORMS),
    (gzip.compress(MINISEED), Kind.WAVEFORMS),
    (bytes(304) + b"\0\0\0\x06" + bytes(400), Kind.WAVEFORMS),
    ('<?xml version="1.0"?>\n<FDSNStationXML><Station/>'.encode("utf-16"), Kind.INVENTORY),
    (b"<seiscomp><Inventory><station/>", Kind.INVENTORY),
    (b"<seiscomp><EventParameters>", Kind.EVENTS),
    (quakeml.dumps([]), Kind.RESULTS),
    (b'<station network="XX" code="A"/>', Kind.STATION_FILE),
    (b"<!-- from <Inventory> in <html> -->\n<station/>", Kind.STATION_FILE),
    (SITES.encode(), Kind.SITE_LIST),
    ("Назва;Широта;Довгота\r\nа;51;29".encode("cp1251"), Kind.SITE_LIST),
    (b"time,latitude,longitude\n2020-01-01,51,29\n", Kind.TABLE),
    (b"# crust\nlayers:\n", Kind.VELOCITY_MODEL),
    (b"# bus\nconnection.server = localhost\n", Kind.MODULE_SETTINGS),
    (b"PK\x03\x04....[Content_Types].xml", Kind.WORKBOOK),
    (b"old results", Kind.TEXT),
]


@pytest.mark.parametrize(("data", "kind"), SAMPLES, ids=[kind.name for _, kind in SAMPLES])
def test_a_file_is_known_by_its_content(data, kind):
    assert kind_of_data(data) is kind


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "inventory/old").mkdir(parents=True)
    (tmp_path / "inventory/old/notes.txt").write_text("notes")
    return tmp_path / "inventory"


def test_a_file_in_a_folder_of_inputs_is_refused_under_any_name(folder, tmp_path):
    (tmp_path / "link").symlink_to(folder / "old/notes.txt")
    (tmp_path / "outside.txt").write_text("notes")
    (folder / "linked.txt").symlink_to(tmp_path / "outside.txt")
    for output in (folder / "old/../old/notes.txt", tmp_path / "link", tmp_path / "outside.txt"):
        with pytest.raises(ScptError, match="is also an input, as a file in the folder"):
            refuse_to_overwrite(output, [None, "fdsnws://" + "x" * 300, f"file://{folder}"])


def test_earlier_results_among_the_inputs_are_replaced_only_by_their_own_kind(folder):
    (folder / "events.xml").write_bytes(quakeml.dumps([]))
    refuse_to_overwrite(folder / "events.xml", [folder])
    refuse_to_overwrite(folder / "new.xml", [folder])
    with pytest.raises(ScptError, match="also an input"):
        refuse_to_overwrite(folder / "events.xml", [folder], Kind.REPORT)


def test_waveforms_are_not_replaced_even_where_they_are_no_input(tmp_path):
    (tmp_path / "first.mseed").write_bytes(MINISEED)
    with pytest.raises(ScptError, match="is a waveform file, which must not be overwritten"):
        refuse_to_overwrite(tmp_path / "first.mseed", [])


def test_a_site_list_outside_the_configuration_is_an_input(tmp_path):
    (tmp_path / "sites.csv").write_text(SITES)
    write_station(tmp_path / "config", '<site-list file="../sites.csv"/>')
    with pytest.raises(ScptError, match="also an input"):
        refuse_to_overwrite(tmp_path / "sites.csv", named_files(read_configuration(tmp_path / "config")))


def test_a_file_given_for_a_folder_of_results_is_named(tmp_path, capsys):
    (tmp_path / "sites.csv").write_text(SITES)
    assert run_command("scpt", lambda: (tmp_path / "sites.csv").mkdir(exist_ok=True)) == 1
    assert "sites.csv: this is a site list, but a folder is wanted" in capsys.readouterr().err
