"""Events, databases, servers and recipients for the desk's tests."""

import json
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from xml.sax.saxutils import quoteattr

from scpt.config.settings import StationSettings
from scpt.model.events import Alert, Arrival, Bearing, Event, Evidence, Magnitude, Origin, Pick, Stage
from scpt.model.sensors import SensorId
from scpt.model.sites import Site
from scptdesk.database import incident_queries, queries, verdicts
from scptdesk.incidents.history import Author
from scptlearn.synthetic import MALYN, START, Source, synthesize, write_inventory

RELEASED = Path(__file__).parents[1] / "released"
SENSOR = SensorId("XX", "MALN", "", "BH")
TIME = 1_700_000_000.0
DAY = 86400.0
HOSTILE = "<script>window.hacked=1</script><a href='http://127.0.0.1:1/'>=1+1</a>"
RIVNE = Site("rivne", "Rivne NPP", 51.327, 25.892)
OFFICER = Author("Olena", "account")


class NoNames:
    """Stands for station files that name nothing."""

    def station_name(self, code):
        return code.partition(".")[2]

    def site(self, _):
        return None


def station(*sites, code="MALN"):
    return StationSettings("XX", code, MALYN.latitude, MALYN.longitude, sites=sites)


def event(name="a", time=TIME, site=None, grade="probable", magnitude=3.0, sensor=SENSOR, **fields):
    """Return one of scptloc's events: located, and with an alert if a site is given."""
    p = Pick(
        f"{name}.P", sensor, "BHZ", time, "P", Stage.FINAL, station=MALYN, bearing=Bearing(288.0, 4.0, 40.0)
    )
    s = Pick(f"{name}.S", sensor, "BHN", time + 28.5, "S", Stage.FINAL, parent_id=p.id)
    arrivals = (Arrival(p.id, "P", 243.0), Arrival(s.id, "S", 243.0))
    size = Magnitude(f"{name}.ML", magnitude, (), ())
    origin = Origin(f"{name}.origin", time - 37, 51.35, 25.9, 10.0, arrivals, magnitude=size)
    alerts = ()
    if site:
        alert_id = f"{name}.site.{site.id}"
        at_site = Origin(alert_id, time - 37, site.latitude, site.longitude, 0.0, arrivals)
        at_site = replace(at_site, magnitude=replace(size, id=f"{alert_id}.ML"))
        evidence = Evidence(0.9, 0.9, 0.81, 286.0, 22.0, 288.0, 32.0, 40.0, 28.0, 4.5, 28.5)
        alerts = (Alert(alert_id, site.id, site.name, sensor, grade, at_site, evidence),)
    return replace(Event(f"{name}.event", "scptloc", (p, s), (), (origin,), alerts), **fields)


def joined(first, *others):
    """Return the event that scptloc sends once it finds that several are one."""
    parts = (first, *others)
    picks = sorted((pick for part in parts for pick in part.picks), key=lambda pick: pick.time)
    return replace(first, picks=tuple(picks), alerts=tuple(alert for part in parts for alert in part.alerts))


def stored(database):
    return [entry.event for entry in queries.find_in_order(database, queries.Filter())]


def rows(database):
    return queries.alert_rows(database, "1 ORDER BY number")


def incidents(database):
    """Return the incidents in order of their numbers, merged ones too."""
    return incident_queries.incidents_where(database, "1 ORDER BY number")


def sounding(database):
    return [incident.number for incident in incidents(database) if incident.is_sounding]


def judge(database, alert_number, verdict, remark=""):
    verdicts.judge_alert(database, alert_number, verdict, OFFICER, remark)


def acknowledge(database, revision=None):
    verdicts.acknowledge(database, database.revision if revision is None else revision, OFFICER)


def released_database(name, folder):
    """Make an SQLite file from one of the dumps that the first release wrote."""
    with closing(sqlite3.connect(folder / name)) as connection:
        connection.executescript((RELEASED / f"{name}.sql").read_text(encoding="utf-8"))
    return folder / name


def blast(start=START):
    """Return five minutes at Malyn, with a blast at Rivne whose P comes after about 100 s."""
    source = Source(start + 60, RIVNE.latitude, RIVNE.longitude, depth_km=1, magnitude=3.5, blast=True)
    return synthesize([source], start=start, duration_s=300)


def write_inputs(folder, record, site_name=RIVNE.name):
    """Return the waveform file, and the options that name its inventory and station file."""
    record.write_mseed(folder / "record.mseed")
    write_inventory(folder / "inventory.xml", [record])
    (folder / "config").mkdir()
    (folder / "config/station_XX_MALN.xml").write_text(
        '<station xmlns="urn:scpt:station:1" network="XX" code="MALN">'
        f'<site id="rivne" name={quoteattr(site_name)} '
        f'latitude="{RIVNE.latitude}" longitude="{RIVNE.longitude}"/>'
        '<site id="kaniv" name="Kaniv HPP" backazimuth="124.8" emergence="30" s-minus-p="24"/></station>',
        encoding="utf-8",
    )
    options = ["--inventory", folder / "inventory.xml", "--config", folder / "config"]
    return str(folder / "record.mseed"), list(map(str, options))


@contextmanager
def running(*arguments):
    command = [sys.executable, "-m", "scptcli", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def viewing(database, *arguments, port=0):
    """Run `scpt view`, and give the process with the page's address as `url`."""
    with running("view", database, "--port", port, *arguments) as process:
        line = process.stdout.readline()
        assert line.startswith("serving http://")
        process.url = line.split()[1]
        process.port = int(process.url.rpartition(":")[2].strip("/"))
        yield process


class Listener(ThreadingHTTPServer):
    """A web server on loopback. It answers POST with `statuses` in turn and then 200, and GET with `page`."""

    def __init__(self, statuses=(), page="", delay_s=0.0):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.statuses, self.page, self.delay_s = list(statuses), page, delay_s
        self.posts, self.headers = [], []
        self.may_answer = threading.Event()
        self.may_answer.set()
        self.url = f"http://127.0.0.1:{self.server_port}/secret-path"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *_):
        self.may_answer.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """Tests hang up on it on purpose."""


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.headers.append(self.headers)
        self.server.posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.server.may_answer.wait()
        time.sleep(self.server.delay_s)
        self.send_response(self.server.statuses.pop(0) if self.server.statuses else 200)
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "text/html")
        self.end_headers()
        self.wfile.write(self.server.page.encode())

    def log_message(self, *_):
        pass
