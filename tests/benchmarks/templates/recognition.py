"""Whether events are recognised from the others of their source, and from no other source's."""

import shutil

import numpy as np

from scpt.config.templates import read_template
from scpt.earth.geodesy import distance_and_azimuth
from scpt.model.sensors import Coordinates


def explosions(runner):
    print("event, stations, matched, of those an explosion with an alert; the last with no templates")
    for name in ("hukkakero_kev", "dprk"):
        rows = runner.rows(name)
        for number, time in enumerate(sorted({row["origin_time"] for row in rows})):
            others = [row for row in rows if row["origin_time"] != time]
            config, stations = runner.taught(name, others, number), {row["station"] for row in others}
            own = [row for row in rows if row["origin_time"] == time and row["station"] in stations]
            found = runner.signals(name, own, config)
            shutil.rmtree(config / "templates")
            before = sum(_is_named(*each) for each in runner.signals(name, own, config))
            matched = [each for each in found if each[0] and each[0].match]
            print(name, time[:16], len(own), len(matched), sum(_is_named(*each) for each in matched), before)


def _is_named(pick, event):
    """Tell whether one station alone gives an explosion, and an alert with a distance."""
    if pick is None:
        return False
    own = [each for each in event.origins if each.station_count == 1 and each.arrivals[0].pick_id == pick.id]
    alerts = [each for each in event.alerts if each.sensor == pick.sensor and each.grade != "p-only"]
    return any(each.type == "explosion" for each in own) and any(not each.withdrawn for each in alerts)


def areas(runner):
    name = "ridgecrest"
    rows = runner.rows(name)
    config = runner.taught(name, rows, "all")
    pairs = list(_matches(runner, name, rows, config))
    wrong = sum(row["source_area"] != other["source_area"] for row, other, _ in pairs)
    print(f"each area has templates: {len(rows)} records, {len(pairs)} matched, {wrong} with another area")
    errors = [
        match.magnitude - float(row["magnitude"]) for row, _, match in pairs if match.magnitude is not None
    ]
    print(f"  median error of {len(errors)} relative magnitudes: {np.median(np.abs(errors)):.2f}")
    _print_separations(pairs)
    pairs = []
    for area in sorted({row["source_area"] for row in rows}):
        without = shutil.copytree(config, runner.scratch / area)
        for path in without.glob("templates/*/*.npz"):
            template = read_template(path)
            if _row_of(runner, rows, template.sensor, template.event)["source_area"] == area:
                path.unlink()
        pairs += _matches(runner, name, [row for row in rows if row["source_area"] == area], without)
    print(f"its own area has none: {len(rows)} records, {len(pairs)} matched with another area")
    _print_separations(pairs)


def _matches(runner, name, rows, config):
    """Yield each matched record with the record of its template, and the match."""
    every = runner.rows(name)
    for row, (pick, _) in zip(rows, runner.signals(name, rows, config), strict=True):
        if pick and pick.match:
            yield row, _row_of(runner, every, pick.sensor, pick.match.template), pick.match


def _row_of(runner, rows, sensor, event):
    own = (row for row in rows if row["station"] == sensor.station)
    return min(own, key=lambda row: abs(runner.p_time(row) - event.time))


def _print_separations(pairs):
    for label, is_close in (("close", True), ("other", False)):
        chosen = [(row, other) for row, other, match in pairs if match.is_close == is_close]
        places = (
            [Coordinates(float(each["latitude"]), float(each["longitude"])) for each in pair]
            for pair in chosen
        )
        km = [distance_and_azimuth(*pair).distance_km for pair in places]
        spread = "" if not km else f": median, 90% and most {np.quantile(km, (0.5, 0.9, 1)).round(1)} km"
        print(f"  {len(km)} {label} matches{spread}")
