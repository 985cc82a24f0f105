import pytest

from scpt.runtime.inputs import read_stations
from scpt.runtime.options import parse_options
from scpt.runtime.settings_reader import read_settings
from scptpick.cli import MODULE

FILES = {
    "key/station_UA_BROAD": "# Binding references\nglobal:broadband\nscautopick:default\nseedlink:x\n",
    "key/station_UA_OWN": "global\nscautopick\n",
    "key/station_UA_OFF": "global:broadband\nscautopick:off\n",
    "key/station_UA_KEPT": "global:broadband\nscautopick:off\n",
    "key/station_UA_BAD": "global:missing\n",
    "key/global/profile_broadband": 'detecStream = BH\ndetecLocid = ""\n',
    "key/global/station_UA_OWN": "detecStream = BHZ\ndetecLocid = 00\n",
    "key/scautopick/station_UA_OWN": "detecStream = HHZ\n",
    "key/scautopick/profile_default": "trigOn = 3\n",
    "key/scautopick/profile_off": "detecEnable = false\n",
    "scpt/station_UA_KEPT.xml": '<station xmlns="urn:scpt:station:1" network="UA" code="KEPT" sensor="HN"/>',
}


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("SEISCOMP_ROOT", str(tmp_path))
    monkeypatch.setenv("SEISCOMP_LOCAL_CONFIG", str(tmp_path / "home"))
    for name, text in FILES.items():
        (tmp_path / "etc" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "etc" / name).write_text(text)
    return tmp_path


def stations(*arguments):
    return read_stations(MODULE, read_settings("scptpick", vars(parse_options(MODULE, arguments))))


def test_the_bound_stream_is_the_sensor_unless_a_station_file_names_one(root, caplog):
    configuration, _ = stations()
    sensors = [configuration.station("UA", code).sensor for code in ("BROAD", "OWN", "KEPT", "BAD")]
    assert sensors == [".BH", "00.HH", "HN", None]
    assert list(configuration.stations) == [("UA", "KEPT")]
    assert "the bindings of UA.BAD are not used" in caplog.text


def test_a_disabled_station_is_left_out_unless_it_is_asked_for_by_a_file_or_by_name(root, caplog):
    selection = stations()[1]
    assert [selection.takes("UA", code) for code in ("BROAD", "OFF", "KEPT")] == [True, False, True]
    assert "UA.KEPT is processed as you asked" in caplog.text
    assert [stations("--stations", names)[1].takes("UA", "OFF") for names in ("UA.*", "UA.OFF")] == [
        False,
        True,
    ]


def test_the_bindings_can_be_ignored(root):
    (root / "etc/global.cfg").write_text("scpt.useBindings = false")
    configuration, selection = stations()
    assert (configuration.station("UA", "BROAD").sensor, selection.takes("UA", "OFF")) == (None, True)
