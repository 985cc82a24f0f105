from types import SimpleNamespace

import numpy as np
import pytest

from scpt.config.stations import read_configuration
from scpt.config.weights import FILE_NAME, SHIPPED
from scpt.formats.inventory import Inventory
from scpt.model.errors import SettingsError
from scpt.runtime.chain import Chain
from scptcli.main import main
from scptpick.picker import Picker
from scptrun.resume_cache import fingerprints
from support.synthetic_runs import p_picks_of, quake, record_of
from support.weights import deaf_onset, weights_folder, with_layers

THRESHOLDS = (SHIPPED / FILE_NAME).read_bytes()


@pytest.fixture
def config(tmp_path):
    weights_folder(tmp_path / "own")
    text = '<station xmlns="urn:scpt:station:1" network="XX" code="MALN" weights="own"/>'
    (tmp_path / "station_XX_MALN.xml").write_text(text)
    return tmp_path


def test_each_station_has_its_own_weights_and_a_reload_sees_new_ones(config):
    def picked():
        records = [record_of(quake(), duration_s=130, station=code) for code in ("MALN", "EAST")]
        chain = Chain([Picker()], read_configuration(config))
        sent = [event for record in records for block in record.blocks() for event in chain.feed(block)]
        return {pick.sensor.station for pick in p_picks_of(sent)}

    def marks():
        chunks = [SimpleNamespace(station=("XX", "MALN"))]
        return fingerprints(SimpleNamespace(paths=[]), Inventory(), read_configuration(config), chunks, False)

    before = marks()
    assert (picked(), marks()) == ({"MALN", "EAST"}, before)
    weights_folder(config / "own", onset=deaf_onset())
    assert picked() == {"EAST"}
    assert next(key for key, mark in marks().items() if mark != before[key]).startswith(
        "the networks' weights"
    )


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("source.npz", None, "source.npz is missing"),
        ("source.npz", b"", "source.npz is damaged"),
        ("onset.npz", deaf_onset()[:9000], "onset.npz is damaged"),
        ("onset.npz", with_layers("onset", first_weight=lambda old: old[:9]), "has other layers"),
        ("onset.npz", with_layers("onset", last_bias=lambda old: old * np.nan), "not finite"),
        (FILE_NAME, b"[]", "thresholds.json is damaged"),
        (FILE_NAME, b'{"version": 9}', "they have version 9"),
        (FILE_NAME, THRESHOLDS.replace(b'"first_gain": ', b'"first_gain": -'), "first_gain .* cannot be"),
    ],
    ids=range(8),
)
def test_damaged_weights_are_refused_with_the_line_that_names_them(config, name, data, cause):
    path = config / "own" / name
    path.unlink() if data is None else path.write_bytes(data)
    with pytest.raises(SettingsError, match=rf"station_XX_MALN.xml:1: the weights in .*{cause}"):
        read_configuration(config)


def test_scpt_check_names_the_weights_or_their_lack(config, capsys):
    main(["check", "--config", str(config)])
    assert f"weights from {config / 'own'}" in capsys.readouterr().out
    (config / "own").rename(config / "moved")
    assert main(["check", "--config", str(config)]) == 1
    assert "there is no folder of weights" in "".join(capsys.readouterr())
