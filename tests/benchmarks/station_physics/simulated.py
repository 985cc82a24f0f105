"""Calibrates a simulated station on 60 events, and has `scpt run` locate 60 others."""

import io
import math
import tempfile
from collections import Counter
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

from scpt.config.calibration_file import read_calibration_file, write_calibration_file
from scpt.earth.magnitude_scales import SCALES
from scpt.earth.profiles import Level, Profile, stack
from scpt.earth.travel_times import VelocityModel
from scpt.formats import quakeml
from scpt.model.times import iso
from scptcli.main import main
from scptlearn.synthetic import START, Source, synthesize, write_inventory

CRUSTS = {
    "45 km thick": [Level(0, 6.3, 3.6), Level(45, 8.35, 4.8)],
    "28 km thick": [Level(0, 5.9, 3.35), Level(28, 7.7, 4.3)],
}
COUNT, APART_S = 60, 400


def simulated():
    for name, levels in CRUSTS.items():
        model = VelocityModel(Profile(name, stack(levels)))
        with tempfile.TemporaryDirectory() as scratch:
            with patch("scptlearn.synthetic.sources.load_model", return_value=model):
                station = _Station(Path(scratch), _at_any_distance, "fennoscandia")
            plain, report, whole = station.errors(), station.calibrate(), station.errors()
            station.keep_only_the_factor_and_the_constant()
            print(f"{name}: median errors of distance (%), origin time (s) and ML")
            print(f"  none {plain}, the factor and the constant {station.errors()}, everything {whole}")
            print(*(line for line in report.splitlines() if "km/s" in line), sep="\n")
    with tempfile.TemporaryDirectory() as scratch:
        station = _Station(Path(scratch), _blast_or_earthquake, "iaspei")
        print("types by the default rule", station.types())
        station.calibrate()
        print("types as learned", station.types())


def _at_any_distance(random, time, _):
    backazimuth_deg, km = random.uniform(0, 360), math.exp(random.uniform(math.log(40), math.log(700)))
    return Source.towards(backazimuth_deg, km, time, depth_km=10.0, magnitude=random.uniform(4, 4.6))


def _blast_or_earthquake(random, time, number):
    place, blast = (random.uniform(0, 360), random.uniform(60, 140)), number % 2 == 1
    return Source.towards(
        *place, time, blast=blast, depth_km=0.0 if blast else 10.0, magnitude=random.uniform(2, 3)
    )


class _Station:
    """Its catalogue has ML on `scale`, and errors of 2 km, 0.3 s and 0.1 in ML."""

    def __init__(self, folder, source_of, scale):
        self._folder, self._scale, random = folder, SCALES[scale], np.random.default_rng(1)
        records = []
        for seed, (name, start) in enumerate((("past", START), ("new", START + 1e5))):
            sources = [source_of(random, start + 100 + APART_S * n, n) for n in range(COUNT)]
            records.append(synthesize(sources, start=start, duration_s=APART_S * COUNT + 200, seed=seed))
            records[-1].write_mseed(folder / f"{name}.mseed")
        write_inventory(folder / "inventory.xml", records[:1])
        rows = (self._row(truth, random) for truth in records[0].truths)
        (folder / "catalog.csv").write_text("\n".join(["time,lat,lon,depth,mag,magType,type", *rows]))
        (folder / "config").mkdir()
        self._truths = records[1].truths

    def calibrate(self):
        return self._call("calibrate", self._folder / "past.mseed", "--catalog", self._folder / "catalog.csv")

    def keep_only_the_factor_and_the_constant(self):
        content = read_calibration_file(self._folder / "config" / "calibration_XX_MALN.json")
        for key, learned in content.sensors.items():
            factor = learned.crust.factor if learned.crust else learned.distance_factor
            content.sensors[key] = replace(learned, distance_factor=factor, crust=None, attenuation=None)
        write_calibration_file(self._folder / "config", content)

    def errors(self):
        rows = []
        for truth, event in self._located():
            origin = event.origins[0]
            distance = 100 * (origin.arrivals[0].distance_km / truth.distance_km - 1)
            rows.append((distance, origin.time - truth.source.time, origin.magnitude.value - self._ml(truth)))
        return np.median(np.abs(rows), 0).round(2)

    def types(self):
        pairs = self._located()
        return dict(
            Counter(
                f"{'blast' if one.source.blast else 'earthquake'} as {event.type}" for one, event in pairs
            )
        )

    def _located(self):
        output = self._folder / "events.xml"
        self._call("run", self._folder / "new.mseed", "--output", output, "--jobs", 1)
        events = [event for event in quakeml.read(output) if event.origins]
        for truth in self._truths:
            if event := next((each for each in events if abs(each.time - truth.p_time) < 3), None):
                yield truth, event

    def _ml(self, truth):
        km = math.hypot(truth.distance_km, 10)
        return truth.source.magnitude + self._scale.magnitude(1, km) - SCALES["iaspei"].magnitude(1, km)

    def _row(self, truth, random):
        source, (late_s, north_deg, east_deg, more) = truth.source, random.normal(0, (0.3, 0.018, 0.028, 0.1))
        place = f"{source.latitude + north_deg},{source.longitude + east_deg},{source.depth_km}"
        kind = "qb" if source.blast else "ke"
        return f"{iso(source.time + late_s)},{place},{self._ml(truth) + more:.1f},ML,{kind}"

    def _call(self, *arguments):
        common = "--config", self._folder / "config", "--inventory", self._folder / "inventory.xml"
        with redirect_stdout(io.StringIO()) as printed, redirect_stderr(io.StringIO()) as errors:
            assert main([str(each) for each in (*arguments, *common)]) == 0, errors.getvalue()
        return printed.getvalue()
