import socket
import subprocess
import sys

import pytest

from scpt.model.errors import SettingsError
from scpt.runtime.messaging.connection import groups_of, policy_of
from scpt.runtime.options import parse_options
from scpt.runtime.settings_reader import read_settings
from scptsetup.installation import MODULES
from support.generated.descriptions import generated

PICK, AZI, MON, LOC = MODULES


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("SEISCOMP_ROOT", str(tmp_path))
    monkeypatch.setenv("SEISCOMP_LOCAL_CONFIG", str(tmp_path / "home"))
    for folder in ("etc/defaults", "home"):
        (tmp_path / folder).mkdir(parents=True)
    return tmp_path


def settings(*arguments, module=PICK):
    options = parse_options(module, arguments)
    return read_settings(options.name, vars(options), options.config_file)


def test_later_files_override_earlier_ones_and_options_override_all(root):
    for stage in ("etc/defaults", "etc", "home"):
        for stem in ("global", "scptpick"):
            (root / stage / f"{stem}.cfg").write_text(f"agencyID = {stage}/{stem}")
            assert settings().agency == f"{stage}/{stem}"
    assert settings("--agencyID", "mine").agency == "mine"
    assert settings("--name", "alias").agency == "home/global"
    assert settings("--config-file", str(root / "etc/global.cfg")).agency == "etc/global"


def test_seiscomps_own_settings_are_picked_up_and_its_others_ignored(root):
    (root / "etc/global.cfg").write_text(
        "plugins = ${plugins}, dbmysql\nconnection.server = bus/playback\n"
        "recordstream = sdsarchive://@ROOTDIR@/a,/b\nscpt { stations = UA.*, XX.MALN\n part = 2/4 }"
    )
    found = settings()
    assert (found.server, found.records) == ("bus/playback", f"sdsarchive://{root}/a,/b")
    assert (found.selection.patterns, found.selection.part) == (("UA.*", "XX.MALN"), (2, 4))


def test_seiscomps_placeholders_are_filled_in_from_files_and_options_alike(root, monkeypatch):
    monkeypatch.setenv("HOME", "/home/sysop")
    (root / "etc/global.cfg").write_text(
        "connection.username = @appname@_@hostname@\nagencyID = UA@@@appname@\n"
        "scpt.inventory = ~/a.xml, @DATADIR@/b\n"
        "connection.server = scmps://op:p@ROOTDIR@x@bus\nconnection.certificate = @CONFIGDIR@/me.p12"
    )
    found = settings("-I", "sdsarchive://@ROOTDIR@/sds", "-d", "mysql://sysop:secret@localhost/seiscomp")
    assert (found.user, found.agency) == (f"scptpick_{socket.gethostname()}", "UA@scptpick")
    assert (found.inventory, found.records) == (
        ("/home/sysop/a.xml", f"{root}/share/b"),
        f"sdsarchive://{root}/sds",
    )
    assert (found.server, found.own_certificate) == ("scmps://op:p@ROOTDIR@x@bus", f"{root}/home/me.p12")
    assert settings("-u", "@appname@2", "--name", "north").user == "north2"


def test_the_primary_group_takes_each_modules_main_result(root):
    (root / "etc/scptpick.cfg").write_text("connection.primaryGroup = L1PICK")
    picker, locator = policy_of(PICK, settings()), policy_of(LOC, settings("-g", "L1LOCATION", module=LOC))
    assert (picker.group_for_picks, locator.origin_group) == ("L1PICK", "L1LOCATION")
    assert groups_of(LOC, settings("--events", "none", module=LOC)) == ["SCPT"]


def test_a_key_in_the_wrong_case_gets_a_warning(root, caplog):
    (root / "etc/global.cfg").write_text("agencyId = GFZ")
    assert settings().agency == ""
    assert "global.cfg:1: agencyId is ignored, as letter case counts; did you mean agencyID?" in caplog.text
    assert settings().warnings == tuple(caplog.messages[:1])  # for a daemon's log


def test_the_usual_folders_count_only_where_they_hold_something(root):
    assert (settings().station_folder, settings().inventory) == ("", ())
    (root / "etc/scpt").mkdir()
    (root / "etc/inventory").mkdir()
    (root / "etc/inventory/ua.xml").touch()
    assert (settings().station_folder, settings().inventory) == (
        f"{root}/etc/scpt",
        (f"{root}/etc/inventory",),
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("scpt.stationsDir = x", r"did you mean scpt\.stationDir"),
        ("scpt.part = 5/4", "K from 1 to N"),
        ("scpt.events = alert", "did you mean alerts"),
        ("scpt.stations = MALN", r"write NET\.STA"),
        ("scpt.healthInterval = 0", "out of range"),
        ("connection.username = ../x", "only letters"),
    ],
)
def test_a_bad_setting_is_refused_with_file_and_line(root, line, cause):
    (root / "etc/scptpick.cfg").write_text(f"\n{line}")
    with pytest.raises(SettingsError, match=rf"scptpick\.cfg:2: .*{cause}"):
        settings()


@pytest.mark.parametrize(
    ("module", "arguments"),
    [
        (LOC, ["--ep"]),
        (LOC, ["-I", "x"]),
        (AZI, ["--offline"]),
        (PICK, ["-o", "x"]),
        (PICK, ["--start-time", "noon"]),
        (PICK, ["--start-time", "2024-02-01", "--end-time", "2024-01-01"]),
    ],
)
def test_a_wrong_call_has_status_2(module, arguments):
    with pytest.raises(SystemExit, match="2"):
        parse_options(module, arguments)


def test_the_descriptions_and_defaults_follow_from_the_settings():
    stale = [path.name for path, text in generated().items() if path.read_text() != text]
    assert not stale, "run `python tests/support/descriptions.py`"


def test_the_installed_defaults_change_nothing(root):
    before = settings(module=AZI)
    (source,) = (path for path in generated() if path.name == "scptazi.cfg")
    (root / "etc/defaults/scptazi.cfg").write_text(source.read_text())
    assert settings(module=AZI) == before


def test_help_imports_nothing_slow():
    code = "import sys, scptpick.cli, scptazi.cli, scptmon.cli, scptloc.cli; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"numpy", "lxml", "websockets", "sqlite3"} & set(loaded)
