"""Counts the messages that records give when they are fed in time order, as by a live feed.

    python tests/benchmarks/messages.py WAVEFORMS INVENTORY CONFIG

The clock is simulated, and follows the data. The records are then fed again, which must give no message.
"""

import sys
import tempfile
from collections import Counter
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path
from unittest import mock

from scpt.config.stations import read_configuration
from scpt.model.run_summary import RunSummary
from scpt.model.times import parse_iso
from scpt.sources.selection import Selection
from scptdesk.database import stations
from scptdesk.database.connection import Database
from scptdesk.database.events import add_events
from scptdesk.notifications.outbox import Outbox
from scptdesk.notifications.recipients import Recipient
from scptrun.archive import Parallelism
from scptrun.drill.records import Records
from scptrun.job import Job
from scptrun.offline import read_inputs

FOLLOW_S = 300
"""The clock runs on for this long after a result, unless another comes."""


def steps_of(waveforms, inventory, configuration):
    job = Job([waveforms], [inventory], configuration, Selection(), None, None)
    with ExitStack() as stack:
        index, known = read_inputs(job, Parallelism(1, None, None), RunSummary(), stack)
        return [step for step in Records(index, known, configuration, None, None).steps() if step.events]


def feed(database, outbox, steps, shift_s):
    """Yield each message, with the time in the data at which it is sent."""
    for step, following in pairwise([*steps, None]):
        wait_s = min(following.time - step.time, FOLLOW_S) if following else FOLLOW_S
        for second in range(max(round(wait_s), 1)):
            with mock.patch("time.time", return_value=step.time + second + shift_s):
                add_events(database, [] if second else step.events)
                outbox.collect()
                while attempt := outbox.claim():
                    outbox.succeeded(attempt)
                    yield step.time + second, attempt.notification


def main(waveforms, inventory, config):
    configuration = read_configuration(Path(config))
    steps = steps_of(waveforms, inventory, configuration)
    for by_incident in (False, True):
        with tempfile.TemporaryDirectory() as folder, Database.open(Path(folder, "desk.db")) as database:
            stations.configure(database, configuration.stations.values())
            outbox = Outbox(database, Recipient("all", "all", "possible", print, by_incident=by_incident))
            outbox.register()
            for name, shift_s in (("fed once", 0.0), ("fed again", steps[-1].time - steps[0].time + 86400)):
                sent = list(feed(database, outbox, steps, shift_s))
                print(f"{name}: {dict(Counter(message.get('kind', 'alert') for _, message in sent))}")
                for time, message in sent if by_incident else ():
                    incident = message["incident"]
                    age_s = time - parse_iso(incident["time"])
                    what = message["kind"], *message["changes"], incident["site_id"], incident["grade"]
                    print(f"  {incident['number']} at {age_s:3.0f} s:", *what, incident["magnitude"])


if __name__ == "__main__":
    main(*sys.argv[1:])
