import sys
from contextlib import closing
from types import SimpleNamespace

from scpt.conditioning.kernels import glitches
from scpt.runtime.late_kernels import late_kernels
from scptcli.benchmarks.workloads import write_archive
from scptcli.main import main
from scptrun import precompile
from scptrun.precompile import Precompiler


def test_the_kernels_that_are_compiled_ahead_are_those_that_a_run_calls(tmp_path, monkeypatch):
    monkeypatch.setattr(glitches, "_MAX_UNCOMPILED", 0)
    archive = write_archive(tmp_path / "archive", 40, 900, events=3)
    assert main([str(word) for word in archive.scpt_run(sites=300)[2:]]) == 0
    kernels = list(late_kernels(live=True))
    assert kernels
    assert [kernel for kernel, types in kernels if types not in kernel.signatures] == []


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
