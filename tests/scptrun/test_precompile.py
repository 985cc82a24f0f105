import subprocess
import sys
from contextlib import closing
from types import SimpleNamespace

from scpt.runtime.late_kernels import late_kernels
from scptcli.benchmarks.workloads import write_archive
from scptrun import precompile
from scptrun.precompile import Precompiler

RUN_AND_COMPARE = """
import sys
from scpt.conditioning.kernels import glitches
from scpt.runtime.late_kernels import late_kernels
from scptcli.main import main
from scptmon.monitor import Monitor

glitches._MAX_UNCOMPILED = 0
assert main(sys.argv[1:]) == 0
kernels = [*late_kernels(live=True), *Monitor.late_kernels()]
assert kernels
assert (unused := [kernel for kernel, types in kernels if types not in kernel.signatures]) == [], unused
"""


def test_the_kernels_that_are_compiled_ahead_are_those_that_a_run_calls(tmp_path):
    """It needs a process of its own, as any live run in this one has compiled the listed types."""
    archive = write_archive(tmp_path / "archive", 40, 900, events=3)
    command = [sys.executable, "-c", RUN_AND_COMPARE, *map(str, archive.scpt_run(sites=300)[2:])]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_second_process_that_cannot_start_is_tried_once_and_does_no_harm(monkeypatch):
    commands = []

    def refuse(command, **_):
        commands.append(command[0])
        raise OSError("no more processes")

    monkeypatch.setattr(precompile, "core_count", lambda: 2)
    monkeypatch.setattr(precompile.subprocess, "Popen", refuse)
    with closing(Precompiler()) as listener:
        for kernel, _ in late_kernels():
            listener.on_start(SimpleNamespace(data={"dispatcher": kernel}))
    assert commands == [sys.executable]
