"""Guards the shipped weights' accuracy, by the scorer that comes with the reference recordings.

These weights learned from the records, so the figures are better than the manual's cross-validated ones.
"""

import csv
import json
import shlex
import subprocess
import sys

import pytest

from scpt.config.settings import Configuration, StationSettings
from scpt.earth.geodesy import angle_difference, distance_and_azimuth
from scpt.model.sensors import Coordinates
from scpt.model.sites import Site
from scpt.model.times import parse_iso
from scptdesk import api

pytestmark = pytest.mark.reference

# The other cores run other tests.
ON_ONE_CORE = """
import sys
from scptcli.main import main
sys.exit(main(sys.argv[1:] + (["--jobs", "1"] if sys.argv[1] == "run" else [])))
"""

# To save time `events` leaves out the small sets and the large ones, and `learned` takes the harder sequence.
SETS = {
    "events": ["--sets", "bohemia_swarm,dprk,germany_grsn,texas_cps"],
    "learned": ["--sets", "colombia_mesetas"],
}

# (least, most) for each figure: a little worse than what was reached.
QUIET = {
    "picks_per_day": (0, 25),
    "origins_per_day": (0, 7),
    "alerts_per_site_day": (0, 0.04),
    "p_only_alerts_per_site_day": (0, 0.1),
}
BOUNDS = {
    "wide/events": {
        "100-600km": {
            "detected": (0.85, 1),
            "backazimuth_within_20": (0.73, 1),
            "backazimuth_in_2_sigma": (0.9, 0.97),
            "distance_right": (0.78, 1),
            "located": (0.62, 1),
            "origins_right": (0.73, 1),
            "ellipse_holds": (0.85, 0.95),
            "ellipse_median_radius": (0, 0.42),
            "site_hits": (0.68, 1),
            "decoy_alerts": (0, 0.06),
            "site_hits_strong": (0.36, 1),
            "near_decoys_strong": (0, 0.1),
            "doubled": (0, 0.025),
        },
        "all": {
            "explosions_alerted": (0.44, 1),
            "explosions_called_earthquake": (0, 0.02),
            "earthquakes_called_earthquake": (0.42, 1),
            "earthquakes_called_explosion": (0, 0.02),
        },
    },
    "wide/quiet": {"quiet": QUIET},
    "wide/distant": {
        "distant": {"detected": (0.82, 1), "taken_for_regional": (0, 0.025), "alerted": (0, 0.01)}
    },
    "events": {
        "all": {
            "detected": (0.95, 1),
            "p_within_0.5s": (0.95, 1),
            "s_within_1s": (0.97, 1),
            "backazimuth_within_20": (0.75, 1),
            "backazimuth_flips": (0, 0.04),
            "distance_right": (0.85, 1),
            "located": (0.76, 1),
            "origins_right": (0.81, 1),
            "ellipse_holds": (0.86, 0.94),
            "magnitude_given": (0.97, 1),
            "magnitude_median_error": (0, 0.49),
            "site_hits": (0.84, 1),
            "decoy_alerts": (0, 0.08),
            "explosions_alerted": (0.53, 1),
            "explosions_called_explosion": (0.68, 1),
            "earthquakes_called_explosion": (0, 0.055),
        }
    },
    "quiet": {"quiet": QUIET},
    "learned": {
        "learned": {
            "detected": (0.86, 1),
            "backazimuth_within_20": (0.8, 1),
            "backazimuth_median_deg": (0, 1.5),
            "located": (0.79, 1),
            "origins_right": (0.92, 1),
            "ellipse_holds": (0.89, 1),
            "magnitude_median_error": (0, 0.16),
            "site_hits": (0.8, 1),
            "site_hits_strong": (0.77, 1),
            "decoy_alerts": (0, 0.03),
            "near_decoys_strong": (0, 0.02),
        }
    },
}


@pytest.mark.parametrize("part", BOUNDS)
def test_no_figure_has_fallen(reference_data, tmp_path, part):
    scorer, output = reference_data.parent / "tools" / "score.py", tmp_path / "figures.json"
    if not scorer.exists():
        pytest.skip(f"the reference recordings come without {scorer}")
    command = shlex.join([sys.executable, "-c", ON_ONE_CORE])
    folder = reference_data / part
    options = ["--data", folder.parent, "--command", command, "--json", output, *SETS.get(part, ())]
    subprocess.run([sys.executable, scorer, folder.name, *options], check=True)
    figures = json.loads(output.read_text())
    fallen = {
        (group, name): figures[group][name]
        for group, bounds in BOUNDS[part].items()
        for name, (least, most) in bounds.items()
        if not least <= figures[group][name] <= most
    }
    assert fallen == {}


def events_in_p_waves(reference_data, name, p_time, backazimuth_deg):
    """The station watches sites that lie towards the distant earthquake."""
    folder, (network, code, *_) = reference_data / "continuous" / "teleseisms", name.split(".")
    sites = [Site(f"{tau}", backazimuth_deg=backazimuth_deg, s_minus_p_s=tau) for tau in (13, 24, 38, 53, 66)]
    station = StationSettings(network, code, 28.6, -97.6, sites=tuple(sites))
    config = Configuration({(network, code): station})
    events = api.run(folder / "waveforms" / f"{name}.mseed", folder / "stations.xml", config).events
    return [event for event in events if -15 < event.time - parse_iso(p_time) < 300]


@pytest.mark.parametrize(
    ("name", "p_time", "backazimuth_deg", "distant_within_s"),
    [
        ("IV.BOB..BH.20110311T054508", "2011-03-11T05:59:05Z", 35, 90),  # its onset is emergent
        ("TA.637A..BH.20110311T054523", "2011-03-11T05:59:40Z", 318, 0),
        ("AE.113A..BH.20130524T054000", "2013-05-24T05:54:35Z", 320, 0),
        ("TA.POKR..BH.20130524T054000", "2013-05-24T05:50:13Z", 278, 0),
    ],
)
def test_a_distant_earthquake_gets_a_pick_and_a_direction_but_no_origin_or_alert(
    reference_data, name, p_time, backazimuth_deg, distant_within_s
):
    in_p_waves = events_in_p_waves(reference_data, name, p_time, backazimuth_deg)
    picks = [event.picks[0] for event in in_p_waves]
    assert picks[0].time == pytest.approx(parse_iso(p_time), abs=15)
    assert any(pick.distant for pick in picks if pick.time <= picks[0].time + distant_within_s)
    error_deg = abs(angle_difference(picks[0].bearing.backazimuth_deg, backazimuth_deg))
    assert error_deg / 2 < picks[0].bearing.backazimuth_sigma_deg < 35
    assert [(*event.origins, *event.alerts) for event in in_p_waves] == [()] * len(in_p_waves)


@pytest.mark.parametrize(("code", "least_alerted", "least_located"), [("PRA", 0.9, 0.7), ("YOT", 0.7, 0.5)])
def test_a_watched_zone_alerts_more_often_than_the_chain_without_sites_locates(
    reference_data, code, least_alerted, least_located
):
    """With -s it prints the rows of docs/development/evaluation.md."""
    folder = reference_data / "continuous" / "mesetas"
    with (folder / "catalog.csv").open() as file:
        rows = list(csv.DictReader(file))
    sources = [
        (parse_iso(row["time"]), Coordinates(float(row["latitude"]), float(row["longitude"]))) for row in rows
    ]
    zone = Site("mesetas", latitude=3.46, longitude=-74.18, depth_km=10, radius_km=15)
    config = Configuration({("CM", code): StationSettings("CM", code, sites=(zone,))})
    events = api.run(next(folder.glob(f"waveforms/CM.{code}.*")), folder / "stations.xml", config).events
    alerts = [alert.origin for event in events for alert in event.alerts if alert.grade != "p-only"]
    origins = [origin for event in events for origin in event.origins if origin.latitude is not None]
    reach_km = 0.25 * distance_and_azimuth(events[0].picks[0].station, sources[0][1]).distance_km
    alerted = sum(any(abs(each.time - time) < 6 for each in alerts) for time, _ in sources)
    located = sum(
        any(
            abs(each.time - time) < 6
            and distance_and_azimuth(Coordinates(each.latitude, each.longitude), coordinates).distance_km
            <= reach_km
            for each in origins
        )
        for time, coordinates in sources
    )
    print(f"\n| {code} | {4 * reach_km:.0f} | {len(sources)} | {alerted} | {located} | {len(alerts)} |")
    assert alerted >= max(located, least_alerted * len(sources))
    assert located >= least_located * len(sources)
