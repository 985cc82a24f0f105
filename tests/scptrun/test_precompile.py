from scptcli.benchmarks.workloads import write_archive
from scptcli.main import main
from scptrun.precompile import late_kernels


def test_the_kernels_that_are_compiled_ahead_are_those_that_a_run_calls(tmp_path):
    archive = write_archive(tmp_path / "archive", 40, 900, events=3)
    assert main([str(word) for word in archive.scpt_run(sites=300)[2:]]) == 0
    kernels = list(late_kernels())
    assert kernels
    assert [kernel for kernel, types in kernels if types not in kernel.signatures] == []
