"""Synthetic events, and the first three modules run on them."""

from dataclasses import replace

import numpy as np

from scpt.analysis.ring_buffer import RingBuffer
from scpt.config.settings import Configuration, StationSettings
from scpt.model.sites import Site
from scpt.model.versions import latest_picks
from scpt.runtime.chain import Chain
from scptazi.analyser import Analyser
from scptlearn.synthetic import START, Source, synthesize
from scptmon.monitor import Monitor
from scptpick.picker import Picker


def quake(backazimuth_deg=120, distance_km=90, after_s=80, snr=40, **rest):
    return Source.towards(backazimuth_deg, distance_km, START + after_s, snr=snr, **rest)


def record_of(*sources, duration_s=420, **rest):
    return synthesize(sources, duration_s=duration_s, **rest)


def site_at(name, backazimuth_deg, distance_km, **rest):
    source = quake(backazimuth_deg, distance_km)
    return Site(name, latitude=source.latitude, longitude=source.longitude, **rest)


def with_wavelet(record, at_s, axis, size=300, hz=5):
    """Add a decaying sine along an axis of Z, N, E, `size` times the noise above 1 Hz."""
    time = np.maximum(np.arange(record.motion.shape[1]) / record.sensor.rate_hz - at_s, 0)
    wave = np.sin(2 * np.pi * hz * time) * np.exp(-time / 1.2) * size * np.diff(record.motion).std()
    return replace(record, motion=(record.motion + np.outer(axis, wave)).astype(np.float32))


def chain_of(*processors, **settings):
    configuration = Configuration({("XX", "MALN"): StationSettings("XX", "MALN", **settings)})
    return Chain(processors or [Picker(), Analyser(), Monitor()], configuration)


def messages_of(record, *processors, **settings):
    chain = chain_of(*processors, **settings)
    return [event for block in record.blocks() for event in chain.feed(block)] + chain.finish()


def timed_messages(record, **settings):
    """Feed packets of one second; return each message with the data time at which it came."""
    chain = chain_of(**settings)
    rate = record.sensor.rate_hz
    return [(block.stop / rate, event) for block in record.blocks(1.0) for event in chain.feed(block)]


def picks_of(sent):
    return latest_picks(pick for event in sent for pick in event.picks)


def p_picks_of(sent):
    return [pick for pick in picks_of(sent) if pick.is_first_arrival]


def alerts_of(sent):
    return list({alert.id: alert for event in sent for alert in event.alerts}.values())


def buffer_of(record, **settings):
    (block,) = record.blocks()
    buffer = RingBuffer(record.sensor, StationSettings(**settings), block.first)
    buffer.append(block, block.first, block.stop)
    return buffer
