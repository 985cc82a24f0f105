"""Runs the whole chain with the methods that a station can choose, on clear records and on quiet days."""

from dataclasses import replace

from trials import MALYN

from scpt.config.settings import AziSettings, Configuration, MonSettings, PickSettings, StationSettings
from scpt.earth.geodesy import destination
from scpt.model.collector import EventCollector
from scpt.model.sites import Site
from scpt.runtime.chain import Chain
from scptrun.batch_locator import BatchLocator
from scptrun.work import station_processors

RECORDS = 33
_EXAMPLE = {"pick": PickSettings("covariance", 50), "mon": MonSettings("ratio", at_onsets=True)}
CHOICES = {
    "the defaults": {},
    "`sta-lta` at 2.34": {"pick": PickSettings("sta-lta", threshold=2.34)},
    "`max-direction` at 0.78": {"pick": PickSettings("max-direction", threshold=0.78)},
    "`scan-squared` at 0.95": {"pick": PickSettings("scan-squared", threshold=0.95)},
    "estimator `scan-squared`": {"azi": AziSettings("scan-squared")},
    "S test `histogram`": {"azi": AziSettings(shear_test="histogram")},
    "S test `orthogonal`": {"azi": AziSettings(shear_test="orthogonal")},
    "`ratio` at onsets": {"mon": MonSettings("ratio", at_onsets=True)},
    "`complement` at onsets": {"mon": MonSettings("complement", at_onsets=True)},
    "`ellipsoid` at onsets": {"mon": MonSettings("ellipsoid", at_onsets=True)},
    "`ratio` at onsets, at 0.64": {"mon": MonSettings("ratio", threshold=0.64, at_onsets=True)},
    "`ratio` in every window": {"mon": MonSettings("ratio")},
    "`ratio` in every window, at 0.64": {"mon": MonSettings("ratio", threshold=0.64)},
    "the example": _EXAMPLE,
    "the example with `scan-squared` and `orthogonal`": _EXAMPLE
    | {"azi": AziSettings("scan-squared", "orthogonal")},
}
_DECOYS = ((50, 1), (-90, 1), (180, 1), (0, 0.5), (0, 1.7))
"""Degrees by which each is turned from the true site, and the factor on its distance."""
_NEAR_S = 3.0


def try_records(waves, results):
    for wave in waves[:RECORDS]:
        sites = tuple(_site(wave, *decoy) for decoy in ((0, 1), *_DECOYS))
        for name, choice in CHOICES.items():
            events = _run(wave.record, StationSettings(sites=sites, **choice))
            for what, happened in _outcome(wave, events, sites[0]).items():
                results[what, name, None].append(happened)


def count_chains(day, results):
    for name, choice in CHOICES.items():
        settings = replace(MALYN, **choice)
        floods = settings.mon.is_continuous and settings.mon.threshold  # so that a sample says enough
        noise = replace(day, motion=day.motion[:, : day.motion.shape[1] // (24 if floods else 1)])
        events = _run(noise, settings)
        results["quiet days", name, None].append(noise.motion.shape[1] / day.sensor.rate_hz / 86400)
        results["quiet picks", name, None].append(len(_picks(events)))
        alerts = sum(len(each.alerts) for each in events)
        results["quiet alerts", name, None].append(alerts / len(MALYN.sites))


def _site(wave, turn_deg, factor):
    km, backazimuth_deg = (float(wave.row[name]) for name in ("distance_km", "backazimuth_deg"))
    coordinates = destination(wave.record.sensor.coordinates, km * factor, backazimuth_deg + turn_deg)
    depth_km = max(float(wave.row["depth_km"] or 10), 0)
    return Site(
        f"{turn_deg}-{factor}",
        latitude=coordinates.latitude,
        longitude=coordinates.longitude,
        depth_km=depth_km,
    )


def _run(block, settings):
    configuration, collector = Configuration({block.sensor.id[:2]: settings}), EventCollector()
    chain = Chain(station_processors(), configuration)
    for event in chain.feed(block) + chain.finish():
        collector.add(event)
    return BatchLocator(configuration).take(collector.events())


def _picks(events):
    """Return the P picks, less those that only a site statistic has made."""
    return [
        pick for event in events for pick in event.picks if pick.is_first_arrival and pick.author != "scptmon"
    ]


def _outcome(wave, events, site):
    at_p = {pick.id for event in events for pick in event.picks if abs(pick.time - wave.p_time) <= _NEAR_S}
    firsts = [origin.arrivals[0] for event in events for origin in event.origins]
    alerts = [
        each for event in events for each in event.alerts if not each.withdrawn and each.grade != "p-only"
    ]
    true_km = float(wave.row["distance_km"])
    return {
        "picked": any(pick.id in at_p for pick in _picks(events)),
        "distance": any(
            each.pick_id in at_p and abs(each.distance_km / true_km - 1) < 0.15 for each in firsts
        ),
        "alerted": any(
            each.site_id == site.id and each.origin.arrivals[0].pick_id in at_p for each in alerts
        ),
        "decoy": any(each.site_id != site.id for each in alerts),
    }
