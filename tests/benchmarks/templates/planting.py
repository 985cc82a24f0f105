"""Gives any station templates: real events from elsewhere, laid into that station's own noise."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy.signal import resample_poly

from scpt.analysis.filter_bank import design_one, filtered
from scpt.conditioning.assembly import assemble
from scpt.config.settings import Configuration
from scpt.config.templates import folder_name, read_template, write_template
from scpt.formats.inventory import read_inventory
from scpt.model.run_summary import RunSummary
from scpt.model.waveforms import joined, run_around
from scpt.sources.files import scan

SNR = 3.0
"""Of a whole template at 1–8 Hz. It is low, so that the station's tones and hum are part of it."""
LONG_AGO_S = 1e7


def real_templates(runner, count):
    """Return templates at 40–280 km, spread evenly over two sequences."""
    found = []
    for name, stations in (("ridgecrest", ("CCA", "FUR")), ("colombia_mesetas", ("CHI", "YOT"))):
        config = runner.taught(name, [row for row in runner.rows(name) if row["station"] in stations], "")
        found += map(read_template, sorted(config.glob("templates/*/*.npz")))
    return [found[number] for number in np.linspace(0, len(found) - 1, count).astype(int)]


def first_minutes(path, minutes):
    """Return the first gapless minutes of a file, conditioned, or None."""
    summary, inventory = RunSummary(), path.parents[1] / "stations.xml"
    index, metadata = scan([path], summary), read_inventory([inventory] if inventory.exists() else [], [])
    start = index.spans(index.stations[0])[0][0]
    packets = index.packets(index.stations[0], start, start + 60 * minutes, summary)
    blocks = list(assemble(packets, metadata, Configuration(), summary))
    run = run_around((each for each in blocks if each.sensor.id == blocks[0].sensor.id), start + 30 * minutes)
    return joined(run) if run else None


def plant(config, noise, templates, sites):
    """Write templates as if their events had come from the sites, in turn, long before."""
    sensor, random = noise.sensor, np.random.default_rng(0)
    band = design_one(1, 8, sensor.rate_hz)
    level = filtered(noise.motion, band).std()
    for number, template in enumerate(templates):
        ratio = Fraction(sensor.rate_hz / template.rate_hz).limit_denominator(100)
        motion = template.motion - template.motion.mean(1, keepdims=True)
        motion = resample_poly(motion, ratio.numerator, ratio.denominator, axis=1)[
            :, : noise.motion.shape[1] - 1
        ]
        first = random.integers(noise.motion.shape[1] - motion.shape[1])
        motion = (
            motion * SNR * level / filtered(motion.astype(np.float32), band).std()
            + noise.motion[:, first:][:, : motion.shape[1]]
        )
        time, (site_id, backazimuth_deg, distance_km) = LONG_AGO_S + 1000 * number, sites[number % len(sites)]
        event = replace(
            template.event,
            time=time,
            backazimuth_deg=backazimuth_deg,
            distance_km=distance_km,
            site_id=site_id,
            by_person=True,
        )
        start = time - (template.event.time - template.start)
        planted = replace(
            template, sensor=sensor.id, event=event, start=start, rate_hz=sensor.rate_hz, motion=motion
        )
        write_template(config / folder_name(*sensor.id[:2]), planted)


def malyn_sites(scorer):
    """Return the id, direction and distance of each site that the scorer's quiet stations watch."""
    return [
        (f"site{number}", angle, 9.5 * delay_s)
        for number, (angle, _, delay_s) in enumerate(scorer.QUIET_SITES)
    ]
