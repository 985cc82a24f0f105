"""Routes for the programs that watch the desk: `/health` for a probe, and `/metrics` for Prometheus."""

from collections import Counter
from collections.abc import Iterable, Iterator

from flask import Blueprint, Response, g, jsonify
from prometheus_client import Metric, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from scptdesk.database.connection import EXERCISES
from scptdesk.database.coverage import Coverage
from scptdesk.database.incident_queries import LISTED
from scptdesk.database.stations import FORGET_HEALTH_S, raises_alerts
from scptdesk.notifications import status
from scptdesk.standby.keeper import CUT_OFF
from scptdesk.web import context

FAILING_S = 3600.0
"""A message that was given up counts as a problem for this long."""

monitoring = Blueprint("monitoring", __name__)


@monitoring.get("/health")
def health() -> tuple[Response, int]:
    """Answer 503 while an event could be missed or go untold. It needs no login, so it names no site."""
    watch = context.watch()
    ages_s = [age_s for module, age_s in watch.coverage.modules.items() if raises_alerts(module)]
    others_s = [age_s for module, age_s in watch.coverage.modules.items() if not raises_alerts(module)]
    faults = {
        "no-monitor": min(ages_s, default=float("inf")) > context.desk().stale_s,
        "module-silent": any(context.desk().stale_s < age_s < FORGET_HEALTH_S for age_s in others_s),
        "no-bus": context.desk().outage() not in (None, CUT_OFF),
        "disk-full": context.disk().is_full,
        "sites-without-data": watch.sites_without_data > 0,
        "notifications-failing": any(each.error and g.now - each.time < FAILING_S for each in _failures()),
    }
    problems = [name for name, is_so in faults.items() if is_so]
    return jsonify(status="failing" if problems else "ok", problems=problems), 503 if problems else 200


@monitoring.get("/metrics")
def metrics() -> Response:
    return Response(
        generate_latest(_DeskCollector()), content_type="text/plain; version=0.0.4; charset=utf-8"
    )


class _DeskCollector(Collector):
    """Reads every value from the database, so that it is right whichever process did the work."""

    def collect(self) -> Iterator[Metric]:
        yield from _coverage_metrics(context.watch().coverage)
        real = f"FROM incidents WHERE number NOT IN {EXERCISES}"  # a drill must page nobody
        counts = dict(g.database.execute(f"SELECT status, count(*) {real} GROUP BY status"))
        by_status = ((name, counts.get(name, 0)) for name in LISTED)
        yield _gauge("incidents", "Incidents in the database.", "status", by_status)
        sounding = g.database.value(f"SELECT count(*) {real} AND sounding")
        yield GaugeMetricFamily("scpt_incidents_unacknowledged", "Incidents that sound the alarm.", sounding)
        disk = context.disk()
        yield GaugeMetricFamily("scpt_disk_full", "1 while results are only in memory.", disk.is_full)
        if disk.free_bytes is not None:
            yield GaugeMetricFamily(
                "scpt_disk_free_bytes", "The room on the database's disk.", disk.free_bytes
            )
        unsent: Counter[str] = Counter()
        for each in _failures():
            unsent[each.recipient] += each.count
        meaning = "Messages of the last day that wait or have failed."
        yield _gauge("notifications_unsent", meaning, "recipient", unsent.items())


def _coverage_metrics(coverage: Coverage) -> Iterator[Metric]:
    watched = ((site.id, site.is_watched) for site in coverage.sites)
    yield _gauge("site_watched", "1 if a station can see the site.", "site", watched)
    usable = ((sensor.name, not sensor.blind) for sensor in coverage.sensors)
    yield _gauge("sensor_ok", "1 if the sensor gives usable data.", "sensor", usable)
    for name, meaning, field in (
        ("sensor_delay_seconds", "The age of the last sample when it was reported.", "delay_s"),
        ("sensor_noise_counts", "The noise on the vertical.", "noise_counts"),
        ("sensor_gaps", "The gaps since its module started.", "gaps"),
    ):
        values = (
            (sensor.name, getattr(sensor.health, field)) for sensor in coverage.sensors if sensor.health
        )
        yield _gauge(name, meaning, "sensor", values)
    yield _gauge(
        "module_report_age_seconds", "The age of the last report.", "module", coverage.modules.items()
    )


def _gauge(name: str, meaning: str, label: str, samples: Iterable[tuple[str, float | None]]) -> Metric:
    gauge = GaugeMetricFamily(f"scpt_{name}", meaning, labels=[label])
    for key, value in samples:
        if value is not None:
            gauge.add_metric([key], value)
    return gauge


def _failures() -> list[status.Deliveries]:
    return status.failures(g.database, g.now)
