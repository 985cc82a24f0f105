"""A quarry near a watched plant: its events as the desk gets them, and synthetic repeats of its blast."""

from dataclasses import replace

import numpy as np

from scpt.config.templates import list_folder, write_template
from scpt.model.events import PastEvent, Routine
from scpt.model.sites import Site
from scptlearn.calibration.templates.cutting import cut
from scptlearn.synthetic import START, Source, synthesize
from support.desk import DAY, RIVNE, event

QUARRY = Site("quarry", "Granite quarry", 51.15, 25.95, routine=True)
USUAL = Routine(2.5, "stated")


def at_quarry(name="a", magnitude=2.0, with_plant=False, matched=False, routine=USUAL, **fields):
    """Return an event that fits the quarry and perhaps Rivne, which a match rules out."""
    whole = event(name, site=QUARRY, grade="strong", magnitude=magnitude, **fields)
    routine = replace(routine, rules_out=(RIVNE.id,)) if matched else routine
    own = replace(whole.alerts[0], routine=routine, matched=matched)
    plant = event(name, site=RIVNE, grade="possible", magnitude=magnitude, **fields).alerts
    return replace(whole, alerts=(own, *(plant if with_plant else ())))


def repeat(day, factor=1.0, waves=0, place=(120, 90), magnitude=2.0, duration_s=180):
    """Return one blast in the noise of a day, with its amplitude multiplied. Other `waves` are unlike it."""
    start = START + day * DAY
    source = Source.towards(*place, start + 70, depth_km=1, magnitude=magnitude)
    both, noise, other = (
        synthesize(sources, start=start, duration_s=duration_s, seed=seed)
        for sources, seed in (([source], waves), ([], waves), ([], 1000 + round(24 * day)))
    )
    return replace(both, motion=np.round(other.motion + factor * (both.motion - noise.motion)).astype("f4"))


def templates_in(folder, records, magnitude=2.0):
    for record in records:
        (truth,) = record.truths
        place = truth.backazimuth_deg, truth.distance_km, 1.0, 2.0
        past = PastEvent(truth.p_time, truth.s_time - truth.p_time, *place, magnitude)
        write_template(folder, cut(record.blocks(), past, replace(event().picks[0], snr=30.0)))
    return list_folder(folder)
