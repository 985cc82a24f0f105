"""Feeds real and made-up events to the chain in packets of 1 s, each with the weights that never saw it.

    python tests/benchmarks/hard_cases.py FOLDS DATA

It prints the manual's tables on the time of alerts, and on large and deep earthquakes. A real
record runs on into its own noise, so that its end is no evidence. The arguments are cross_validation.py's.
"""

import argparse
import json
import math
import multiprocessing
import os
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from scpt.analysis.fitted import FOLDER_VARIABLE
from scpt.analysis.update_times import PROMISED_KM
from scpt.config.settings import Configuration, StationSettings
from scpt.earth.geodesy import destination, distance_and_azimuth
from scpt.earth.travel_times import load_model
from scpt.model.collector import EventCollector
from scpt.model.sensors import Coordinates, Sensor, SensorId
from scpt.model.sites import Site, Zone
from scpt.model.waveforms import Block
from scpt.runtime.chain import Chain
from scptlearn.synthetic import MALYN
from scptlearn.training.data import augmentation, noise, simulation
from scptlearn.training.data.records import read_set
from scptlearn.training.data.rendering import with_source
from scptlearn.training.thresholds.criteria import DECOYS
from scptloc.locator import Locator
from scptrun.work import station_processors

SIMULATED_A_FOLD = 30
AT_P_S = 8.0  # a long rupture may begin under the noise


def feed(waveform, configuration):
    """Return the final events, and the data time at which each alert first came."""
    sensor = Sensor(SensorId("XX", "MALN", "", "BH"), waveform.rate_hz, "BHZ", "BHN")
    sensor = replace(sensor, coordinates=MALYN, response=waveform.response)
    chain = Chain([*station_processors(), Locator(configuration)], configuration)
    collector, raised_s, size = EventCollector(), {}, round(waveform.rate_hz)
    for first in range(0, waveform.motion.shape[1], size):
        for event in chain.feed(Block(sensor, first, waveform.motion[:, first : first + size])):
            collector.add(event)
            for alert in event.alerts:
                raised_s.setdefault(alert.id, (first + size) / waveform.rate_hz)
    return collector.events(), raised_s


def judge(waveform, distance_km, with_zone=False):
    """The station watches the true site and its five decoys."""
    label = waveform.labels[0]
    depth_km = round(max(np.nan_to_num(label.depth_km), 0))
    origin_s = label.p_s - load_model().at(depth_km).time("P", distance_km)
    positions = [
        destination(MALYN, distance_km * by, label.backazimuth_deg + turn) for turn, by in ((0, 1), *DECOYS)
    ]
    sites = tuple(Site(str(k), "", *coordinates[:2], depth_km) for k, coordinates in enumerate(positions))
    zones = (Zone(*positions[0][:2], 130, 60),) if with_zone else ()
    station = StationSettings("XX", "MALN", sites=sites, zones=zones)
    events, raised_s = feed(waveform, Configuration({("XX", "MALN"): station}))
    during = [each for each in events if label.p_s - AT_P_S < each.time < label.s_s + 20]
    first = [each for each in during if each.time < label.p_s + AT_P_S][:1]
    origins = [origin for each in first for origin in each.origins if origin.latitude is not None]
    alerts = [alert for each in during for alert in each.alerts]
    hits = [alert for alert in alerts if alert.site_id == "0"]
    misses_km = [
        distance_and_azimuth(Coordinates(each.latitude, each.longitude), positions[0]).distance_km
        for each in origins
    ]
    return {
        "detected": bool(first),
        "distant": any(each.picks[0].distant for each in first),
        "located": any(km <= max(10, 0.25 * distance_km) for km in misses_km),
        "alerted": any(alert.grade != "p-only" and not alert.withdrawn for alert in hits),
        "doubled": sum(bool(each.origins) for each in during) > 1,
        "deep": any(origin.depth_km >= 50 for origin in origins),
        "explosion": any(origin.type == "explosion" for origin in origins),
        "after_s": [raised_s[alert.id] - origin_s for alert in hits if distance_km <= PROMISED_KM],
        "withdrawn": [alert.withdrawn for alert in alerts],
    }


def real_cases(record, rng):
    km, magnitude = record.number("distance_km"), record.number("magnitude")
    waveform = augmentation.lengthen(record.waveform, rng).waveform
    is_quake = record.row["event_type"] == "earthquake"
    if 100 <= km <= 600:
        yield f"real, {100 if km < 300 else 300 if km < 500 else 500} km and more", judge(waveform, km)
    if is_quake and magnitude >= 6 and km <= 700:
        yield "real, magnitude 6 and more", judge(waveform, km)
        yield "the same, clipped at a tenth", judge(augmentation.clipped(waveform, 0.1), km)
    if is_quake and 4.8 <= magnitude < 6 and 100 <= km <= 700:
        summed = augmentation.ruptured(waveform, rng.uniform(12, 30), rng)
        yield "real, summed to a rupture of 12-30 s", judge(summed, km)
        yield "the same sums, clipped at a tenth", judge(augmentation.clipped(summed, 0.1), km)
    if record.number("depth_km") > 70:
        yield "real, deeper than 70 km", judge(waveform, km)
        yield "the same, with a zone", judge(waveform, km, with_zone=True)


def simulated_cases(rng):
    def waveform_of(*source):
        background = noise.ambient(round((augmentation.BEFORE_S + augmentation.AFTER_S) * 40), 40.0, rng)
        return with_source(background, simulation.regional(rng, *source), augmentation.BEFORE_S, rng)

    km = rng.uniform(100, 700)
    yield "simulated, magnitude 7-7.5", judge(waveform_of(km, rng.uniform(5, 20), rng.uniform(7, 7.5)), km)
    km = rng.uniform(300, 600)
    deep = waveform_of(km, rng.uniform(80, 170), rng.uniform(4.5, 7.5))
    yield "simulated, 80-170 km deep", judge(deep, km)
    yield "the same simulations, with a zone", judge(deep, km, with_zone=True)


def try_fold(job):
    fold, data = job
    os.environ[FOLDER_VARIABLE] = str(fold)
    rng = np.random.default_rng([99, *fold.name.encode()])
    files = {data / name for name in json.loads((fold / "held-out.json").read_text())}
    sets = sorted({path.parents[1] for path in files if path.parents[2].name == "events"})
    cases = [case for folder in sets for record in read_set(folder) for case in real_cases(record, rng)]
    return cases + [case for _ in range(SIMULATED_A_FOLD) for case in simulated_cases(rng)]


def show(name, outcomes):
    shares = {key: np.mean([each[key] for each in outcomes]) for key in list(outcomes[0])[:-2]}
    after_s, withdrawn = ([x for each in outcomes for x in each[key]] for key in ("after_s", "withdrawn"))
    print(f"{name:38}{len(outcomes):5}", *(f"{key} {share:.2f}" for key, share in shares.items()), sep="  ")
    median_s, latest_s = np.percentile(after_s or [math.nan], (50, 100))
    late = sum(each > 180 for each in after_s)
    print(f"{'':45}{len(after_s)} at the site: median {median_s:.0f} s, latest {latest_s:.0f} s, {late} late")
    print(f"{'':45}{sum(withdrawn)} of {len(withdrawn)} alerts at all sites withdrawn")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folds", type=Path)
    parser.add_argument("data", type=Path)
    options = parser.parse_args()
    jobs = [(fold, options.data.resolve()) for fold in sorted(options.folds.glob("fold-*"))]
    by_name = defaultdict(list)
    with multiprocessing.Pool(len(jobs), maxtasksperchild=1) as pool:  # a process keeps its first weights
        for cases in pool.map(try_fold, jobs, chunksize=1):
            for name, outcome in cases:
                by_name[name].append(outcome)
    for name, outcomes in sorted(by_name.items()):
        show(name, outcomes)


if __name__ == "__main__":
    main()
