"""The manual's steps, with the real `seiscomp` command, scmaster and scevent in a root of their own."""

import os
import shutil
import subprocess
import time

from scptcli.benchmarks.live_rig import MODULES
from scptcli.benchmarks.seedlink_server import records_of
from scptcli.main import main
from scptlearn.synthetic import Source, synthesize, write_inventory
from support.deployment import CONFIG
from support.scmaster import SeisComP, needs_seiscomp
from support.seedlink import PATIENCE_S, FaultyServer, wait_for

pytestmark = needs_seiscomp


def test_from_scpt_install_to_an_alert_in_the_database(tmp_path, monkeypatch, capsys):
    now = round(time.time())
    made = synthesize([Source(now - 120, 51.389, 30.099, 1, 3.0)], start=now - 900, duration_s=900)
    with SeisComP(tmp_path) as real, FaultyServer(["XX_MALN"]) as server:
        root = real.root
        (root / "etc/init").mkdir()
        (root / "etc/inventory").mkdir()
        for part in ("share", "etc/defaults"):  # nothing may be written into the real installation
            (root / part).unlink()
            (root / part).mkdir()
            for path in (real.installed / part).iterdir():
                if not path.name.startswith("scpt"):
                    (root / part / path.name).symlink_to(path)
        (root / "bin").mkdir()
        for name in (
            "seiscomp",
            "seiscomp-control.py",
            "seiscomp-python",
            "trylock",
            "waitlock",
            "run_with_lock",
        ):
            shutil.copy(real.installed / "bin" / name, root / "bin")
        with (root / "etc/global.cfg").open("a") as file:
            file.write(
                f"connection.server = {real.address}\nrecordstream = {server.url}\nlogging.level = 3\n"
            )
        monkeypatch.setenv("SEISCOMP_LOCAL_CONFIG", str(root / "local"))

        def seiscomp(*arguments):
            command = [root / "bin/seiscomp", *["--asroot"] * (os.getuid() == 0), *arguments]
            done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S)
            return done.stdout + done.stderr

        assert main(["install", str(root)]) == 0
        shutil.copytree(CONFIG, root / "etc/scpt", dirs_exist_ok=True)
        write_inventory(root / "etc/inventory/malyn.xml", [made])
        server.add(records_of(made.packets()))
        real.start_scmaster()
        real.start_scevent()
        assert "scptpick2" in seiscomp("alias", "create", "scptpick2", "scptpick")
        seiscomp("enable", *MODULES, "scptpick2")
        try:
            seiscomp("start")
            assert seiscomp("status").count("is running") == 5
            wait_for(lambda: real.objects("Event"), "an event")
            assert real.query("SELECT 1 FROM Comment WHERE id = 'site' AND text = 'chornobyl-npp'")
            assert {row["creationInfo_agencyID"] for row in real.objects("Pick").values()} == {"TEST"}
            assert "asked scptmon" in seiscomp("reload", "scptmon")
            wait_for(lambda: "read the station files again" in (root / "local/log/scptmon.log").read_text())
            assert main(["install", str(root), "--undo"]) == 1
            assert "stop the modules first" in capsys.readouterr().err
        finally:
            stopping = seiscomp("stop")
        assert "timeout exceeded" not in stopping
        assert "is running" not in seiscomp("status")
        assert (root / "var/lib/scpt/scptpick2.journal").exists()
