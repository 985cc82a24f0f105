"""Counts what the modules' own thresholds let through on a quiet day, beside what was asked for."""

from dataclasses import replace

from trials import MALYN

from scpt.analysis.papers.detection import PaperDetector
from scpt.analysis.ring_buffer import STEP_S, RingBuffer
from scpt.config.calibration import Calibration
from scpt.config.settings import MonSettings, PickSettings, StationSettings
from scpt.polarization import DETECTORS, SITE_STATISTICS
from scptlearn.calibration.paper_thresholds import learn_thresholds
from scptmon.paper_statistics import SiteMatcher

ASKED = (1, 20, 200)


def count_day(day, results):
    """Also learn from the first half of the day, and count the second half from that start."""
    sites = MALYN.sites[::3]
    middle = day.motion.shape[1] // 2
    early = replace(day, motion=day.motion[:, :middle])
    late = replace(day, first=day.first + middle, motion=day.motion[:, middle:])
    for name in (*DETECTORS, *SITE_STATISTICS):
        for asked in ASKED:
            results["rate", name, asked].append(_per_day(day, _choosing(name, asked, sites)))
        settings = _choosing(name, ASKED[1], sites)
        learned = {".".join(day.sensor.id[2:]): Calibration(thresholds=learn_thresholds([early], settings))}
        results["learned rate", name, ASKED[1]].append(
            _per_day(late, replace(settings, calibrations=learned))
        )


def _choosing(name, per_day, sites):
    if name in DETECTORS:
        return StationSettings(pick=PickSettings(name, per_day))
    return StationSettings(sites=sites, mon=MonSettings(name, per_day))


def _per_day(block, settings):
    buffer, step = RingBuffer(block.sensor, settings, block.first), round(STEP_S * block.sensor.rate_hz)
    method, count = (SiteMatcher if settings.sites else PaperDetector)(buffer), 0
    for start in range(block.first, block.stop, step):
        buffer.append(block, start, min(start + step, block.stop))
        count += len(method.advance())
    return count / max(len(settings.sites), 1) * 86400 * buffer.rate_hz / block.motion.shape[1]
