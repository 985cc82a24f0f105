"""However the work is shared out, interrupted or resumed, the results are those of one process."""

import json
import os
import shutil
import socket
from dataclasses import replace
from functools import partial

import pytest

from scpt.config.settings import Configuration
from scpt.formats.inventory import Inventory, read_inventory
from scpt.model.errors import ScptError
from scpt.model.run_summary import RunSummary
from scpt.sources.files import scan
from scptlearn.synthetic import START, Source
from scptrun import archive, workers
from scptrun.archive import ArchiveRun, Parallelism
from support.archives import at_the_plant, watching, write_recording

HOUR = 3600
STATIONS = ("MALN", "EAST")


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """Four hours at two stations, with a signal under way at each whole hour."""
    elsewhere = [Source.towards(37 * n, 60 + 45 * n, START + 900 + 1500 * n, snr=3 + n) for n in range(9)]
    on_the_cuts = [at_the_plant(HOUR - 20.8), at_the_plant(2 * HOUR - 27), at_the_plant(3 * HOUR - 45)]
    made = write_recording(tmp_path_factory.mktemp("archive"), elsewhere + on_the_cuts, 4 * HOUR, STATIONS)
    (made.waveforms / "README.md").write_text("Not waveforms.")
    return made


def start(recording, waveforms=None, mapper=map, **changes):
    summary = RunSummary()
    index = scan([waveforms or recording.waveforms], summary, mapper)
    inventory = read_inventory([str(recording.inventory)])
    return replace(ArchiveRun(index, index.stations, inventory, watching(*STATIONS), summary), **changes)


def results(run, **parallelism):
    return [
        event for events in run.events(Parallelism(**parallelism)) for event in events
    ], run.summary.lines()


@pytest.fixture(scope="module")
def expected(recording):
    events, summary = results(start(recording))
    joint = [event for event in events if event.alerts and event.origins[0].station_count == 2]
    assert len(joint) >= 3
    return events, summary


def test_chunks_of_an_hour_give_what_one_chunk_gives(recording, expected):
    shares = []
    assert results(start(recording, on_progress=shares.append), chunk_s=HOUR) == expected
    assert shares == sorted(shares)
    assert shares[-1] == pytest.approx(1)


def test_three_processes_give_what_one_gives(recording, expected, monkeypatch):
    monkeypatch.setattr(workers, "_MIN_PARALLEL_BYTES", 0)
    assert results(start(recording, mapper=partial(workers.scan_in_parallel, 3, None)), jobs=3) == expected


def test_a_small_job_starts_no_workers_by_default(recording, expected, monkeypatch):
    monkeypatch.setattr(workers, "core_count", lambda: 64)
    monkeypatch.delattr(workers, "processes")
    assert results(start(recording), jobs=None) == expected


def test_a_worker_that_dies_is_one_clear_error():
    with pytest.raises(ScptError, match="a worker was killed"), workers.processes(1) as pool:
        list(pool.map(os._exit, [9]))


def test_a_dask_cluster_gives_what_one_process_gives(recording, expected, monkeypatch):
    monkeypatch.setattr(workers, "_MIN_PARALLEL_BYTES", 0)
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 2, "threads_per_worker": 1}
    with distributed.LocalCluster(
        **options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}
    ) as cluster:
        run = start(recording, mapper=partial(workers.scan_in_parallel, None, cluster.scheduler_address))
        assert results(run, scheduler=cluster.scheduler_address, chunk_s=2 * HOUR) == expected


def test_a_scheduler_that_does_not_answer_is_named(recording, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "_CONNECT_S", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(ScptError, match=f"no Dask scheduler answers at {address}"):
            results(start(recording), scheduler=address)


def test_a_resumed_run_does_only_what_is_missing_or_damaged(recording, expected, tmp_path, monkeypatch):
    parallelism = {"resume": tmp_path, "chunk_s": HOUR}
    waveforms = {}

    def keep(batch):
        waveforms.update(batch.waveforms)

    interrupted = start(recording, on_waveforms=lambda batch: None).events(Parallelism(**parallelism))
    next(event for events in interrupted for event in events if event.time > START + HOUR)
    interrupted.close()
    saved = sorted(tmp_path.glob("piece-*"))
    assert 4 <= len(saved) < 8
    saved[0].write_bytes(saved[0].read_bytes()[:100])

    done, work = [], archive.process_chunk
    monkeypatch.setattr(
        archive, "process_chunk", lambda task, reached: done.append(task) or work(task, reached)
    )
    assert results(start(recording, on_waveforms=keep), **parallelism) == expected
    assert len(done) == 8 - len(saved) + 1
    assert waveforms.keys() == {
        pick.id for event in expected[0] for pick in event.picks if pick.is_first_arrival
    }


def test_stale_chunks_are_refused_by_what_changed(recording, tmp_path):
    folder, waveforms = tmp_path / "cache", shutil.copytree(recording.waveforms, tmp_path / "waveforms")

    def resume(**changes):
        return results(
            start(recording, waveforms, **{"wanted": (START, START + 60)} | changes), resume=folder
        )

    assert resume() == resume()
    for cause, changes in {
        "the settings": {"configuration": Configuration()},
        "the inventory": {"inventory": Inventory()},
        "the choice of stations and times": {"wanted": (START, START + 61)},
        "--store": {"on_waveforms": print},
    }.items():
        with pytest.raises(ScptError, match=f"stale.*{cause}"):
            resume(**changes)
    (waveforms / "MALN.mseed").touch()
    with pytest.raises(ScptError, match="the waveform files changed"):
        resume()
    for text, cause in ((json.dumps({"format": 99}), "another version"), ("[", "damaged")):
        (folder / "run.json").write_text(text)
        with pytest.raises(ScptError, match=cause):
            resume()
    (folder / "run.json").unlink()
    with pytest.raises(ScptError, match="holds other files"):
        resume()
