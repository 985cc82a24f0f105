"""How long each of the desk's pages takes to answer over HTTP when the store is full."""

import http.client
import itertools
import random
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlsplit

from scpt.config.settings import Configuration, StationSettings
from scpt.model.errors import ScptError
from scpt.model.events import Event, Origin
from scpt.model.health import Health, SensorHealth
from scpt.model.sensors import Coordinates
from scpt.model.sites import Site
from scpt.runtime.chain import Chain
from scptcli.benchmarks import Figure
from scptdesk.database import stations
from scptdesk.database.connection import Database
from scptdesk.database.events import add_cuts, add_events
from scptlearn.synthetic import MALYN, START, Source, synthesize
from scptloc.locator import Locator
from scptrun.waveform_cutter import WaveformCutter
from scptrun.work import station_processors

EVENTS = 100_000
APART_S = 3000.0
"""So that they span nine and a half years."""
SITES = tuple(
    Site(f"site{n}", backazimuth_deg=(200 + 30 * n) % 360, s_minus_p_s=28 + 3 * n) for n in range(12)
)


def measure(scratch: Path, quick: bool) -> Iterator[Figure]:
    """The worst case: every event has an alert, all for one site, and nobody has looked at any."""
    count, tries = (20, 1) if quick else (EVENTS, 3)
    path = scratch / "full.db"
    with Database.open(path) as store:
        _fill(store, count)
    yield Figure(f"store of {count:,} events, less their waveforms", path.stat().st_size / 1e6, "MB")
    pages = {
        "watch": "/",
        "pulse": "/pulse",
        "map of 500 events": "/map?events=500",
        "event": f"/event?alert={count}",
        "site": f"/site?id={SITES[0].id}",
        "list of events, last page": f"/events?page={(count - 1) // 50}",
        "list of alerts not judged": "/events?show=open",
        "list of confirmed alerts": "/events?show=confirmed",
    }
    command = [sys.executable, "-m", "scptdesk", "view", str(path), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = urlsplit(next(iter(server.stdout or ()), "").removeprefix("serving ").strip()).netloc
            if not address:
                raise ScptError("scpt view did not start")
            for name, page in pages.items():
                slowest = max(_seconds(address, page) for _ in range(tries))
                yield Figure(f"{name}, slowest of {tries}", slowest, "s", at_most=1.0)
        finally:
            server.terminate()


def _seconds(address: str, page: str) -> float:
    began = time.perf_counter()
    with closing(http.client.HTTPConnection(address, timeout=120)) as connection:
        connection.request("GET", page)
        answer = connection.getresponse()
        answer.read()
    if answer.status != 200:
        raise ScptError(f"{page} answered HTTP {answer.status}")
    return time.perf_counter() - began


def _fill(store: Database, count: int) -> None:
    """Run one synthetic earthquake through the chain, and store it with its copies before it."""
    settings = StationSettings("XX", "MALN", MALYN.latitude, MALYN.longitude, sites=SITES)
    configuration, cutter = Configuration({("XX", "MALN"): settings}), WaveformCutter()
    chain = Chain([*station_processors(), Locator(configuration), cutter], configuration)
    record = synthesize([Source.towards(200, 245, START + 60)], duration_s=240, rate_hz=100)
    said = [event for block in record.blocks() for event in chain.feed(block)] + chain.finish()
    event = next((each for each in reversed(said) if each.origins and each.alerts), None)
    if event is None:
        raise ScptError("the benchmark's earthquake raised no alert")
    store.execute("PRAGMA synchronous = OFF")
    stations.configure(store, [settings])
    copies = _copies(replace(event, alerts=event.alerts[:1]), count)
    while batch := list(itertools.islice(copies, 1000)):
        add_events(store, batch)
    add_cuts(store, cutter.harvest().cuts.values())
    with store.writing():
        hours = range(int((event.time - count * APART_S) // 3600), int(event.time // 3600) + 1)
        stations.add_hours(store, (("XX.MALN", hour) for hour in hours))
    stations.add_health(
        store, Health("scpt", time.time(), (SensorHealth(record.sensor.id, record.end, 1.0, 0),))
    )


def _copies(event: Event, count: int) -> Iterator[Event]:
    scatter = random.Random(1)
    for back in range(count - 1, 0, -1):
        yield _copy(event, back, Coordinates(scatter.gauss(48.6, 0.5), scatter.gauss(28, 0.7)))
    yield event


def _copy(event: Event, back: int, coordinates: Coordinates) -> Event:
    """Return the event under new ids, so many steps earlier and at another place."""

    def moved(origin: Origin) -> Origin:
        arrivals = tuple(replace(each, pick_id=f"{each.pick_id}{back}") for each in origin.arrivals)
        return replace(origin, time=origin.time - back * APART_S, arrivals=arrivals)

    picks = tuple(
        replace(pick, id=f"{pick.id}{back}", time=pick.time - back * APART_S) for pick in event.picks
    )
    origin = replace(moved(event.origins[0]), latitude=coordinates.latitude, longitude=coordinates.longitude)
    alerts = tuple(
        replace(alert, id=f"{alert.id}{back}", origin=moved(alert.origin)) for alert in event.alerts
    )
    return replace(event, id=f"{event.id}{back}", picks=picks, origins=(origin,), alerts=alerts, absorbed=())
