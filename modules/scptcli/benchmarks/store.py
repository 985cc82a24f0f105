"""How long each of the desk's pages takes to answer over HTTP when the database is full."""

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
from scptdesk.database.events import add_events, add_waveforms
from scptlearn.synthetic import MALYN, START, Source, synthesize
from scptloc.locator import Locator
from scptrun.waveform_cutter import WaveformCutter
from scptrun.work import station_processors

EVENTS = 100_000
APART_S = 3000.0
"""At this spacing the events span nine and a half years."""
SITES = tuple(
    Site(f"site{n}", backazimuth_deg=(200 + 30 * n) % 360, s_minus_p_s=28 + 3 * n) for n in range(12)
)


def measure(scratch: Path, quick: bool) -> Iterator[Figure]:
    """The worst case: every event is an incident, all for one site, and nobody has looked at any."""
    count, tries = (20, 1) if quick else (EVENTS, 3)
    path = scratch / "full.db"
    with Database.open(path) as database:
        _fill(database, count)
    yield Figure(f"store of {count:,} events, less their waveforms", path.stat().st_size / 1e6, "MB")
    pages = {
        "watch": "/",
        "pulse": "/pulse",
        "map of 500 events": "/map?events=500",
        "incident": f"/incident?number={count}",
        "site": f"/site?id={SITES[0].id}",
        "list of events, last page": f"/events?page={(count - 1) // 50}",
        "list of incidents, last page": f"/incidents?page={(count - 1) // 50}",
        "list of confirmed incidents": "/incidents?show=confirmed",
        "proposed routine sources": "/sources",
        "shift log": "/log",
        "bulletin": f"/bulletin?number={count}",
        "metrics": "/metrics",
        "search by place": "/search?min_distance=200&max_distance=400&from_direction=170&to_direction=200",
        "search by all but place": f"/search?site={SITES[0].id}&station=XX.MALN&min_magnitude=1&reviewed=no",
        "search of remarks": "/search?remark=quarry",
    }
    command = [sys.executable, "-m", "scptcli", "view", str(path), "--port", "0"]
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


def _fill(database: Database, count: int) -> None:
    """Run one synthetic earthquake through the chain, and store it after many earlier copies of it."""
    settings = StationSettings("XX", "MALN", MALYN.latitude, MALYN.longitude, sites=SITES)
    configuration, cutter = Configuration({("XX", "MALN"): settings}), WaveformCutter()
    chain = Chain([*station_processors(), Locator(configuration), cutter], configuration)
    record = synthesize([Source.towards(200, 245, START + 60)], duration_s=240, rate_hz=100)
    results = [event for block in record.blocks() for event in chain.feed(block)] + chain.finish()
    event = next((each for each in reversed(results) if each.origins and each.alerts), None)
    if event is None:
        raise ScptError("the benchmark's earthquake raised no alert")
    database.execute("PRAGMA synchronous = OFF")
    stations.configure(database, [settings])
    copies = _copies(replace(event, alerts=event.alerts[:1]), count)
    while batch := list(itertools.islice(copies, 1000)):
        add_events(database, batch)
    add_waveforms(database, cutter.take_batch().waveforms.values())
    with database.writing():
        hours = range(int((event.time - count * APART_S) // 3600), int(event.time // 3600) + 1)
        stations.add_hours(database, (("XX.MALN", hour) for hour in hours))
    sensor = SensorHealth(record.sensor.id, record.end, 1.0, 0)
    stations.add_health(database, Health("scpt", time.time(), (sensor,)))


def _copies(event: Event, count: int) -> Iterator[Event]:
    scatter = random.Random(1)
    for back in range(count - 1, 0, -1):
        yield _copy(event, back, Coordinates(scatter.gauss(48.6, 0.5), scatter.gauss(28, 0.7)))
    yield event


def _copy(event: Event, back: int, coordinates: Coordinates) -> Event:
    """Return the event under new ids, `back` steps earlier and at other coordinates."""

    def moved(origin: Origin) -> Origin:
        arrivals = tuple(replace(each, pick_id=f"{each.pick_id}{back}") for each in origin.arrivals)
        return replace(origin, time=origin.time - back * APART_S, arrivals=arrivals)

    picks = tuple(replace(p, id=f"{p.id}{back}", time=p.time - back * APART_S) for p in event.picks)
    origin = replace(moved(event.origins[0]), latitude=coordinates.latitude, longitude=coordinates.longitude)
    alerts = tuple(replace(a, id=f"{a.id}{back}", origin=moved(a.origin)) for a in event.alerts)
    return replace(event, id=f"{event.id}{back}", picks=picks, origins=(origin,), alerts=alerts, absorbed=())
