"""Soaks the live path in one station's record, laid end to end, and compares it with an offline run.

    PYTHONPATH=tests python tests/benchmarks/soak WAVEFORMS... --inventory FILE [--days 30] [--seed 0]

The way `bus` is the four modules, `scpt bus` and `scpt view`; the way `run` is `scpt run` and `scpt view`.
The exit status is 1 if there is any fault. docs/development/soak.md has the method.
"""

import argparse
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import judging
from month import DAY_S, MonthServer, lay_end_to_end
from processes import DESK, RUN, WAYS, Processes
from results import results_in, rows, told_by_cap, told_by_webhook
from soaking import Soak

from scpt.model.times import iso
from support.desk import Listener

UNDECIDED_S = 1800.0
"""The live path has not ended, so the signals of the last minutes are not compared."""
FURTHER = 0.05
"""This share of the days follows with --keep-days."""
SHOWN_FAULTS = 40


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("waveforms", nargs="+", type=Path)
    parser.add_argument("--inventory", type=Path, required=True)
    parser.add_argument("--days", type=int, default=30, help="at least 2")
    parser.add_argument("--seed", type=int, default=0, help="for the kills and the batches")
    parser.add_argument("--kills", type=int, default=4, help="of each process alone")
    parser.add_argument("--ways", nargs="+", choices=WAYS, default=list(WAYS))
    parser.add_argument("--record-bytes", type=int, choices=(512, 4096), default=4096)
    parser.add_argument("--folder", type=Path, help="a new folder, in which the databases and logs stay")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="scpt-soak-") as scratch:
        folder = (options.folder or Path(scratch, "soak")).resolve()
        folder.mkdir()
        seconds = options.days * DAY_S
        inputs = options.waveforms, options.inventory.resolve()
        month = lay_end_to_end(*inputs, seconds * (1 + FURTHER), options.record_bytes, folder)
        offline = run_offline(month, month.start + seconds, folder / "offline.db")
        faults = [fault for way in options.ways for fault in soak(way, month, offline, options, folder / way)]
    return 1 if faults else 0


def run_offline(month, end, database):
    options = ["--inventory", month.inventory, "--config", month.config, "--end", iso(end), "--jobs", "1"]
    command = [sys.executable, "-m", "scptcli", "run", month.waveforms, *options, "--store", database]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return database


def soak(way, month, offline_database, options, folder):
    """Print the figures and the faults of one way, and return the faults."""
    end, began = month.start + options.days * DAY_S, time.monotonic()
    with (
        MonthServer(month) as server,
        Listener() as webhook,
        Processes(way, month, server.url, webhook.url, folder) as processes,
    ):
        soaked = Soak(processes, server, random.Random(options.seed))
        soaked.run(end, options.kills)
        page_times_s = soaked.page_times_s()
        offline, live = (
            results_in(path, end - UNDECIDED_S) for path in (offline_database, processes.database)
        )
        told = {"webhook": told_by_webhook(webhook.posts), "CAP": told_by_cap(processes.cap)}
        sizes_mb = [size_mb(offline_database), size_mb(processes.database)]
        soaked.run_on(end + FURTHER * options.days * DAY_S, keep_days=options.days // 2)
        sizes_mb.append(size_mb(processes.database))

    faults = [*soaked.faults, *processes.logged_errors()]
    faults += judging.differences("incident", offline.incidents, live.incidents)
    faults += judging.differences("event", offline.events, live.events)
    faults += judging.short_waveforms(offline.waveforms, live.waveforms)
    for recipient, messages in told.items():
        faults += judging.wrong_messages(
            recipient, offline.incidents, messages, soaked.kills[DESK] + soaked.kills[RUN]
        )
    for name in processes.names:
        faults += judging.leaks(name, soaked.unbroken[name])
    faults += [*judging.oversized(soaked.largest_mb), *judging.database_growth(*sizes_mb)]

    print(f"\n{way}: {options.days:g} days in {(time.monotonic() - began) / 60:.0f} min\n")
    print_processes(processes, soaked)
    print(f"\noffline: {len(offline.incidents)} incidents, {len(offline.events)} events")
    print(f"live: {len(live.incidents)} incidents, {len(live.events)} events")
    for recipient, messages in told.items():
        firsts, ids = {each.id for each in messages if each.is_first}, {each.id for each in messages}
        repeats = len(messages) - len(ids)
        print(f"{recipient}: {len(firsts)} first messages, {len(ids - firsts)} others, {repeats} repeats")
    print("database: {:.1f} MB offline, {:.1f} MB live, {:.1f} MB after --keep-days".format(*sizes_mb))
    largest = (f"{name} {size:.1f}" for name, size in soaked.largest_mb.most_common() if size >= 0.05)
    print(f"files at their largest, in MB: {', '.join(largest)}")
    print(f"temporary folders left by kills: {len(list(processes.temporary.iterdir()))}")
    slowest = max(page_times_s, key=page_times_s.get)
    print(f"slowest page: {slowest}, {page_times_s[slowest]:.2f} s")
    print(f"faults: {len(faults)}", *faults[:SHOWN_FAULTS], sep="\n  ", flush=True)
    (folder / "faults.txt").write_text("".join(f"{fault}\n" for fault in faults))
    return faults


def size_mb(database):
    query = "SELECT page_count * page_size / 1e6 FROM pragma_page_count, pragma_page_size"
    return rows(database, query)[0][0]


def print_processes(processes, soaked):
    print("| Process | Kills | CPU, s | Memory by thirds, MB | Peak, MB | Open files | Threads |")
    print("|---|---|---|---|---|---|---|")
    for name, usages in soaked.unbroken.items():
        memory, files, threads = (
            ", ".join(f"{x:.0f}" for x in judging.thirds(each)) for each in zip(*usages, strict=True)
        )
        work = f"{soaked.kills[name]} | {processes.cpu_s[name]:.0f}"
        print(f"| `{name}` | {work} | {memory} | {soaked.peak_mb[name]:.0f} | {files} | {threads} |")


if __name__ == "__main__":
    raise SystemExit(main())
