"""Feeds the processes as fast as the slowest can take it, kills them at random, and uses the desk."""

import json
import sqlite3
import time
from collections import Counter, defaultdict

import requests
from processes import DESK, RUN
from results import rows

UNBROKEN = 0.2, 0.85
"""No process is killed in this part of the days, as a restart would hide a leak."""
LEAD_S = 6 * 3600.0
"""The server is at most this far ahead of the slowest module, and so is any other module."""
BATCH_S = 60.0, 7200.0
MAX_DOWN_S = 5.0
BROWSE_EVERY_S = 6 * 3600.0
"""In data time."""
QUIET_S = 20.0
"""The processes have finished once the database has not changed for this long."""
PATIENCE_S = 900.0
_TURN_S = 0.2
_SAMPLES = 90
_LAST_RECORD_S = 600.0
_UNFETCHED = (
    "SELECT time FROM events WHERE time > ? AND NOT EXISTS "
    "(SELECT 1 FROM signals JOIN cuts USING (pick_id) WHERE event_id = events.id) ORDER BY time LIMIT 1"
)
_PAGES = (
    "",
    "pulse",
    "incidents",
    "events",
    "map",
    "log",
    "bulletin",
    "site?id=site0",
    "metrics",
    "api/v1/incidents",
)


class Soak:
    def __init__(self, processes, server, chance):
        self._processes, self._server, self._chance = processes, server, chance
        self._start = self._browsed = server.released
        self._down = dict.fromkeys(processes.names, 0.0)
        """When to start each process that is not running, by the monotonic clock."""
        self.kills, self.faults = Counter(), []
        self.unbroken = defaultdict(list)
        """Each process's usage in the stretch without kills, at even steps of data time."""
        self.peak_mb, self.largest_mb = Counter(), Counter()

    def run(self, end, kills_each):
        """Kill each process `kills_each` times, and twice all of them at once."""
        span_s, names = end - self._start, self._processes.names
        calm = [self._start + share * span_s for share in UNBROKEN]
        before, after = (self._start, calm[0] - LEAD_S / 6), (calm[1], end)
        kills = [(self._chance.uniform(*span), names) for span in (before, after)]
        for name in names:
            kills += [(self._chance.uniform(*(before, after)[n % 2]), (name,)) for n in range(kills_each)]
        samples = [(calm[0] + (calm[1] - calm[0]) * n / _SAMPLES, ()) for n in range(_SAMPLES)]
        for at, victims in sorted(kills + samples):
            self._feed(at, end)
            if victims:
                time.sleep(self._chance.uniform(0, 2 * _TURN_S))  # not always just after a report
                self._kill(victims)
            else:
                for name in names:
                    self.unbroken[name].append(self._processes.usage(name))
        self._settle(end)

    def run_on(self, end, keep_days):
        """Restart what writes the database with --keep-days, and feed it more."""
        self._processes.keep_days = keep_days
        self._kill({DESK, RUN}.intersection(self._processes.names))
        self._settle(end)

    def page_times_s(self):
        """Return the least of three times for each page. Call it while the processes are idle."""
        rounds = [self._browse() for _ in range(3)]
        return {page: min(each[page] for each in rounds) for page in rounds[0]}

    def _feed(self, target, end):
        """Feed data from before `end`, until all processes are up and the slowest has reached `target`."""
        reached, moved_at = self._start, time.monotonic()
        while True:
            self._launch_due()
            self._processes.check()
            if (now := self._reached()) > reached:
                reached, moved_at = now, time.monotonic()
            elif time.monotonic() - moved_at > PATIENCE_S:
                raise SystemExit(f"the processes have stalled; their logs are in {self._processes.folder}")
            while self._server.released < min(min(reached, target) + LEAD_S, end):
                self._server.release(min(self._server.released + self._chance.uniform(*BATCH_S), end))
            self._watch(reached)
            if reached >= min(target, end - _LAST_RECORD_S) and not self._down:
                return
            time.sleep(_TURN_S)

    def _reached(self):
        """The desk counts too: it stores a report after the results before it, and fetches the waveforms."""
        try:
            reports = rows(self._processes.database, "SELECT author, body FROM health")
            unfetched = rows(self._processes.database, _UNFETCHED, self._server.released - 4 * LEAD_S)
            newest = rows(self._processes.database, "SELECT max(time) FROM events")[0][0]
        except sqlite3.OperationalError:  # it is yet to be made
            return self._start
        ends = {author: json.loads(body).get("last_sample") or self._start for author, body in reports}
        if RUN in self._processes.names:  # it reports only every 10 s
            return max(ends.get("scpt", self._start), newest or self._start)
        modules = (ends.get(module, self._start) for module in ("scptpick", "scptazi", "scptmon"))
        return min(*modules, *(time for (time,) in unfetched))

    def _kill(self, names):
        for name in names:
            self._processes.kill(name)
            self.kills[name] += 1
            self._down[name] = time.monotonic() + self._chance.uniform(0, MAX_DOWN_S)

    def _launch_due(self):
        for name in self._processes.names:
            is_orphan = name == DESK and not (self._processes.address or self._processes.database.exists())
            if name in self._down and self._down[name] <= time.monotonic() and not is_orphan:
                del self._down[name]
                self._processes.launch(name)

    def _watch(self, reached):
        for name in self._processes.processes:
            self.peak_mb[name] = max(self.peak_mb[name], self._processes.usage(name).memory_mb)
        self.largest_mb |= self._processes.file_sizes_mb()
        if reached > self._browsed + BROWSE_EVERY_S and DESK not in self._down:
            try:
                self._browse()
            except requests.ConnectionError:  # it is starting
                return
            self._browsed = reached

    def _browse(self):
        latest = rows(self._processes.database, "SELECT max(number) FROM incidents")[0][0]
        times_s = {}
        for page in (*_PAGES, *[f"incident?number={latest}"] * bool(latest)):
            answer = requests.get(f"{self._processes.desk_url}/{page}", timeout=PATIENCE_S)
            times_s[f"/{page}"] = answer.elapsed.total_seconds()
            if not answer.ok:
                self.faults.append(f"the page /{page} gave the status {answer.status_code}")
        return times_s

    def _settle(self, end):
        """Wait until all is stored and sent, and every process has been up for a while."""
        unsent = "SELECT 1 FROM follow_ups UNION SELECT 1 FROM messages WHERE state IN ('waiting', 'sending')"
        self._feed(end, end)
        last, changed_at, began = None, time.monotonic(), time.monotonic()
        while time.monotonic() < changed_at + QUIET_S:
            time.sleep(1.0)
            self._processes.check()
            self._watch(end)
            revision = rows(self._processes.database, "SELECT revision FROM state")
            if revision != last or rows(self._processes.database, unsent) or not self._all_report():
                last, changed_at = revision, time.monotonic()
            if time.monotonic() > began + PATIENCE_S:
                raise SystemExit(f"the processes do not settle; their logs are in {self._processes.folder}")

    def _all_report(self):
        return not rows(self._processes.database, "SELECT 1 FROM modules WHERE heard < ?", time.time() - 15)
