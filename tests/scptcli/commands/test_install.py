import json
import os
import runpy
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from scpt import __version__
from scpt.runtime.settings_reader import read_settings
from scptcli.main import main
from scptsetup import installation


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("SEISCOMP_LOCAL_CONFIG", str(tmp_path / "home"))
    monkeypatch.delenv("SEISCOMP_ROOT", raising=False)
    (root := tmp_path / "seis comp" / "etc/init").mkdir(parents=True)
    (root.parent / "scptpick.cfg").write_text("scpt.part = 1/2")
    return root.parents[1]


def files(root):
    return {str(path.relative_to(root)): path.read_bytes() for path in root.rglob("*") if path.is_file()}


def test_twice_is_as_once_and_undo_leaves_what_was_there(root, capsys):
    before = files(root)
    assert main(["install", str(root)]) == 0
    once = files(root)
    assert len(once) == len(before) + 4 * 4 + 2
    capsys.readouterr()
    assert main(["install", str(root)]) == 0
    assert "up to date" in capsys.readouterr().out
    assert files(root) == once
    assert main(["install", str(root), "--undo"]) == 0
    assert files(root) == before


def test_an_edited_or_foreign_file_is_never_touched_and_an_old_one_of_ours_is_renewed(
    root, capsys, monkeypatch
):
    (root / "bin").mkdir()
    (root / "bin/scpt").write_text("another program")
    monkeypatch.setattr(sys, "executable", "/old/python")
    main(["install", str(root)])
    (root / "etc/defaults/scptmon.cfg").write_text("scpt.events = all")
    monkeypatch.setattr(sys, "executable", "/new/python")
    main(["install", str(root)])
    said = capsys.readouterr().out
    assert "kept bin/scpt: it is not ours" in said
    assert "kept etc/defaults/scptmon.cfg: it was edited" in said
    assert "/new/python" in (root / "bin/scptloc").read_text()
    main(["install", str(root), "--undo"])
    assert set(files(root)) == {"bin/scpt", "etc/defaults/scptmon.cfg", "etc/scptpick.cfg"}


@pytest.mark.parametrize(
    ("configured", "advice"),
    [
        ("", "queues.production.groups = ${defaultGroups}, SCPT"),
        ("queues.production.groups = ${defaultGroups}, L1PICK", "groups = ${queues.production.groups}, SCPT"),
        ("queues { production { groups = PICK, SCPT } }", None),
    ],
)
def test_what_is_left_to_do_follows_from_scmasters_settings(root, configured, advice):
    (root / "etc/scmaster.cfg").write_text(configured)
    steps = "\n".join(installation.steps_left(root))
    assert advice in steps if advice else "scmaster" not in steps
    assert "seiscomp enable scptpick scptazi scptmon scptloc" in steps


def test_a_launcher_runs_under_an_alias_and_ignores_seiscomps_python_path(root):
    main(["install", str(root)])
    (root / "scpt.py").write_text("raise SystemExit('the wrong scpt')")
    (root / "bin/north").symlink_to("scptpick")
    (root / "etc/north.cfg").write_text("scpt.part = 9/2")
    environment = os.environ | {"PYTHONPATH": str(root), "SEISCOMP_ROOT": str(root)}

    def run(*command):
        return subprocess.run(command, env=environment, cwd=root, capture_output=True, text=True)

    assert run(root / "bin/scptloc", "-V").stdout == f"scptloc {__version__}\n"
    assert run(root / "bin/north", "--ep").stderr.startswith(f"north: {root}/etc/north.cfg:1:")


def test_the_init_script_needs_only_seiscomp_and_reloads_by_sighup(root, monkeypatch):
    class Base:
        def __init__(self, env, name):
            self.env, self.name, self.isRunning = env, name, lambda: True

    kernel = SimpleNamespace(Module=Base, Environment=object)
    monkeypatch.setitem(sys.modules, "seiscomp", SimpleNamespace(kernel=kernel))
    monkeypatch.setitem(sys.modules, "seiscomp.kernel", kernel)
    main(["install", str(root)])
    env = SimpleNamespace(moduleName=lambda path: path[-10:-3], lockFile=lambda name: root / name, log=print)
    module = runpy.run_path(str(root / "etc/init/scptmon.py"))["Module"](env)
    (root / "scptmon").write_text("4321\n")
    sent = []
    monkeypatch.setattr(os, "kill", lambda *arguments: sent.append(arguments))
    assert (module.reload(), sent) == (0, [(4321, 1)])


def test_a_folder_that_is_no_seiscomp_root_is_refused(root, tmp_path, capsys):
    assert main(["install", str(tmp_path)]) == 1
    assert main(["install"]) == 1
    assert [line.split()[-1] for line in capsys.readouterr().err.splitlines()] == ["has", "SEISCOMP_ROOT"]


def behaviour(root, monkeypatch):
    monkeypatch.setenv("SEISCOMP_ROOT", str(root))
    settings = read_settings("scptloc", {})
    return settings.feeds_autoloc, settings.yields, settings.uses_bindings


def test_a_new_installation_leaves_the_network_alone_and_prints_scolvs_settings(root, monkeypatch, capsys):
    main(["install", str(root)])
    main(["install", str(root)])
    assert behaviour(root, monkeypatch) == (False, True, True)
    assert "eventlist.customColumn.eventCommentID = scpt-alert" in capsys.readouterr().out


def test_an_upgrade_from_the_first_release_keeps_its_behaviour_until_the_lines_are_removed(
    root, monkeypatch, capsys
):
    (root / "share/scpt").mkdir(parents=True)
    (root / installation.MANIFEST).write_bytes(
        (Path(__file__).parents[2] / "released/installed.json").read_bytes()
    )
    own = "# Zürich\nagencyID = UA\nscpt.useBindings = true".encode("latin-1")
    (settings := root / "etc/global.cfg").write_bytes(own)
    assert main(["install", str(root)]) == 0
    assert "remove those lines and restart" in capsys.readouterr().out
    assert settings.read_bytes().startswith(own + b"\n")
    assert behaviour(root, monkeypatch) == (True, False, True)
    settings.write_bytes(own)
    main(["install", str(root)])
    assert behaviour(root, monkeypatch) == (False, True, True)


def test_the_sites_become_a_map_layer_that_follows_their_files_and_hides_no_other(root, capsys):
    def sites(folder):
        features = json.loads((root / folder / "scpt/sites/sites.geojson").read_bytes())["features"]
        return {each["properties"]["name"]: each["geometry"]["coordinates"] for each in features}

    (root / "etc/scpt").mkdir()
    (station := root / "etc/scpt/station_XX_MALN.xml").write_text(
        '<station xmlns="urn:scpt:station:1" network="XX" code="MALN" latitude="50.7" longitude="29.22">'
        '<site id="r" name="Кар\'єр &quot;Граніт&quot;" latitude="51.327" longitude="25.892"/>'
        '<site id="kaniv" backazimuth="124.8" s-minus-p="24"/></station>',
        encoding="utf-8",
    )
    main(["install", str(root)])
    found = sites("share/spatial/vector")
    assert found == {'Кар\'єр "Граніт"': [25.892, 51.327], "kaniv": pytest.approx([31.47, 49.77], abs=0.15)}
    (root / "share/bna").mkdir()
    (root / "share/bna/quarries.bna").touch()
    main(["install", str(root)])
    assert (sites("share/bna"), list((root / "share/spatial/vector").iterdir())) == (found, [])
    station.write_text("<station")
    assert main(["install", str(root)]) == 0
    assert ("left the map layer" in capsys.readouterr().out, sites("share/bna")) == (True, found)
    main(["install", str(root), "--undo"])
    assert [path.name for path in (root / "share/bna").iterdir()] == ["quarries.bna"]
