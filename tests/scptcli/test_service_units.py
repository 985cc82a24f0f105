import argparse
import importlib
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from scpt.system.resources import SHARE

UNITS = [SHARE / "systemd" / name for name in ("scpt.service", "scpt-desk.service")]


def options_of(unit):
    line = re.search(r"^ExecStart=(.*)", unit.read_text().replace("\\\n", ""), re.MULTILINE)[1]
    _, command, *arguments = shlex.split(line)
    parser = argparse.ArgumentParser()
    importlib.import_module(f"scptcli.commands.{command}").add_arguments(parser)
    return parser.parse_args(arguments)


def test_the_units_command_lines_parse_and_name_one_database():
    monitor, desk = map(options_of, UNITS)
    assert monitor.store == desk.store
    assert monitor.messages == desk.messages == "incident"
    assert desk.bind == "127.0.0.1"


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_finds_no_fault_in_the_units(tmp_path):
    for unit in UNITS:
        (tmp_path / unit.name).write_text(unit.read_text().replace("/opt/scpt/bin/scpt", sys.executable))
    command = ["systemd-analyze", "verify", *tmp_path.iterdir()]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (result.returncode, [line for line in result.stderr.splitlines() if "scpt" in line]) == (0, [])
