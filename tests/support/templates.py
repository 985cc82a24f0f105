"""Templates of synthetic events. Records of one seed have the same waves, wherever in the noise they lie."""

from dataclasses import replace

from scpt.config.templates import Template, list_folder, write_template
from scpt.model.events import PastEvent
from scptlearn.synthetic import START, Source, synthesize

LAST_YEAR = START - 365 * 86400


def repeat(after_s=80, start=START, seed=0, rate_hz=40.0, backazimuth_deg=120, distance_km=90, **source):
    source = Source.towards(backazimuth_deg, distance_km, start + after_s, **{"snr": 40} | source)
    return synthesize([source], start=start, duration_s=after_s + 150, seed=seed, rate_hz=rate_hz)


def template_of(record, **event):
    truth = record.truths[0]
    place = truth.backazimuth_deg, truth.distance_km, truth.source.depth_km, 2.0
    past = replace(PastEvent(round(truth.p_time, 3), truth.s_time - truth.p_time, *place, 3.5), **event)
    return Template(record.sensor.id, past, record.start, record.sensor.rate_hz, record.motion, 40.0)


def past_template(seed=0, **event):
    return template_of(repeat(30, LAST_YEAR + 1000 * seed, seed), **event)


def folder_of(path, *templates):
    for template in templates:
        write_template(path, template)
    return list_folder(path)
