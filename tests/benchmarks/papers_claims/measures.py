"""Runs every method on a quiet day, alone and with each wave added.

A trial's `cost` is the number of false alarms a day that a threshold low enough to catch it lets through.
For the papers' statistics a false alarm is a ten-second slot in which the threshold is passed.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from trials import BAND_HZ, buffer_of, mixtures

from scpt import polarization
from scpt.analysis.papers.direction import paper_bearing
from scpt.analysis.papers.s_tests import SHEAR_TESTS, find_shear
from scpt.analysis.papers.streaming import band_of
from scpt.analysis.signal import signal_at
from scpt.analysis.tracker import Tracker
from scpt.config.settings import AziSettings, Configuration, MonSettings, PickSettings, StationSettings
from scpt.earth.expectation import expect
from scpt.earth.geodesy import angle_difference
from scpt.earth.travel_times import load_model
from scpt.model.events import Bearing
from scpt.polarization import DETECTORS, ESTIMATORS, SITE_STATISTICS, Direction
from scpt.runtime.chain import Chain
from scptmon.monitor import Monitor

MONITOR_RATES = ((20, 0.05), (200, 1), (2000, 20))
"""The picker's and the monitor's false alarms a day to try `onsets` at; the first are the defaults."""
MONITORS = {
    **{
        rates: StationSettings(
            pick=PickSettings(false_alarms_per_day=rates[0]),
            mon=MonSettings(false_alarms_per_day=rates[1], p_only=False),
        )
        for rates in MONITOR_RATES
    },
    **{
        name: StationSettings(mon=MonSettings(name, p_only=False, at_onsets=True)) for name in SITE_STATISTICS
    },
}
"""All that alert at onsets: the default by its rates, and the papers' statistics by their names."""

_EVERY_ONSET = StationSettings(pick=PickSettings(threshold=-3.0))
_NEAR_S = 3.0  # of P: where an onset, or the end of a window, counts as its detection


class Results(defaultdict):
    """Lists of numbers by (what was measured, method, SNR or None)."""

    def __init__(self):
        super().__init__(list)


def try_day(day, waves, results):
    days = day.motion.shape[1] / day.sensor.rate_hz / 86400
    buffer = buffer_of(day, _EVERY_ONSET)
    alarms = _detector_noise(buffer, results)
    _monitor_noise(day, waves, days, results)
    motion = buffer.band(buffer.first, buffer.stop, *BAND_HZ)
    for number, wave in enumerate(waves):
        site_alarms = {
            name: _slots(_site(motion, name, wave.site, buffer.rate_hz).value) for name in SITE_STATISTICS
        }
        if number % 10 == 0:
            _printed_site_noise(motion, wave.site, buffer.rate_hz, results)
        for snr, block, index in mixtures(wave, day, (number + 0.5) / len(waves)):
            trial = buffer_of(block, _EVERY_ONSET)
            for name, score in _detector_scores(trial, index, snr, results).items():
                results["detector cost", name, snr].append(_cost(alarms[name], score, days))
            for name, score in _site_scores(trial, index, wave.site, snr, results).items():
                results["site cost", name, snr].append(_cost(site_alarms[name], score, days))
            for name, settings in MONITORS.items():
                times = _alerts(block, (wave.site,), settings)
                results["onsets hit", name, snr].append(
                    any(abs(time - trial.time(index)) < _NEAR_S for time in times)
                )
            _angles(trial, index, wave.site, snr, results)
            _shear(trial, index, wave.site, snr, results)


def _followed(buffer):
    buffer.close()
    return Tracker(buffer).advance().followed


def _cost(alarms, score, days):
    return np.count_nonzero(alarms >= score) / days if np.isfinite(score) else np.inf


def _slots(values):
    return values[: len(values) // 100 * 100].reshape(-1, 100).max(axis=1)


def _peak(curve, start_s, stop_s):
    return curve.value[(start_s <= curve.time_s) & (curve.time_s <= stop_s)].max()


def _detector_noise(buffer, results):
    motion = buffer.band(buffer.first, buffer.stop, *band_of(PickSettings(), buffer.rate_hz))
    alarms = {"energy": np.array([each.pick_score() for each in _followed(buffer)])}
    for name, method in DETECTORS.items():
        values = polarization.detector(motion, name, rate_hz=buffer.rate_hz).value
        alarms[name] = _slots(values)
        if method.threshold:
            _note_printed(name, values, method.threshold, results)
    return alarms


def _note_printed(name, values, threshold, results):
    results["printed windows", name, None].append(np.mean(values > threshold))
    results["printed slots", name, None].append(np.mean(_slots(values) > threshold) * 8640)


def _detector_scores(buffer, index, snr, results):
    second = round(buffer.rate_hz)
    motion = buffer.band(index - 15 * second, index + 8 * second, *band_of(PickSettings(), buffer.rate_hz))
    near = [each.pick_score() for each in _followed(buffer) if abs(each.index - index) <= _NEAR_S * second]
    scores = {"energy": max(near, default=-np.inf)}
    for name, method in DETECTORS.items():
        curve = polarization.detector(motion, name, rate_hz=buffer.rate_hz)
        scores[name] = _peak(curve, 15 - method.window_s, 15 + _NEAR_S - method.window_s)
        if method.threshold:
            results["printed hit", name, snr].append(scores[name] > method.threshold)
    return scores


def _site(motion, name, site, rate_hz, exact=False):
    tolerance_s = 0 if exact else expect(site, None, load_model()).s_tolerance_s
    direction = Direction(site.backazimuth_deg, site.emergence_deg)
    return polarization.site_statistic(
        motion, name, direction, site.s_minus_p_s, tolerance_s=tolerance_s, rate_hz=rate_hz
    )


def _printed_site_noise(motion, site, rate_hz, results):
    for name, method in SITE_STATISTICS.items():
        if method.threshold:
            _note_printed(
                name, _site(motion, name, site, rate_hz, exact=True).value, method.threshold, results
            )


def _site_scores(buffer, index, site, snr, results):
    motion = buffer.band(index - round(buffer.rate_hz), buffer.stop, *BAND_HZ)
    nearer = replace(site, s_minus_p_s=site.s_minus_p_s / 2)
    for name, method in SITE_STATISTICS.items():
        for what, model in (("printed hit", site), ("printed decoy", nearer)) if method.threshold else ():
            value = _peak(_site(motion, name, model, buffer.rate_hz, exact=True), 0, _NEAR_S)
            results[what, name, snr].append(value > method.threshold)
    return {name: _peak(_site(motion, name, site, buffer.rate_hz), 0, _NEAR_S) for name in SITE_STATISTICS}


def _alerts(block, sites, settings):
    """Return the P time of each alert that has its S."""
    chain = Chain([Monitor()], Configuration({block.sensor.id[:2]: replace(settings, sites=sites)}))
    return list(
        {
            alert.id: event.time for event in chain.feed(block) + chain.finish() for alert in event.alerts
        }.values()
    )


def _monitor_noise(day, waves, days, results):
    sites = tuple(wave.site for wave in waves)
    for name, settings in MONITORS.items():
        results["onsets alarms", name, None].append(len(_alerts(day, sites, settings)) / len(sites) / days)


def _angles(buffer, index, site, snr, results):
    motion = buffer.band(index, index + round(buffer.rate_hz), *BAND_HZ)
    found = {name: polarization.estimate(motion, name) for name in ESTIMATORS}
    for name, direction in (found | {"vote": signal_at(buffer, index).last_update().bearing}).items():
        results["azimuth error", name, snr].append(
            abs(angle_difference(direction.backazimuth_deg, site.backazimuth_deg))
        )
    for name, direction in found.items():
        apart = polarization.angle_between(direction, found["covariance"])
        results["off the major axis", name, snr].append(min(apart, 180 - apart))
        if bearing := paper_bearing(buffer, index, buffer.stop, AziSettings(name)):
            error = abs(angle_difference(bearing.backazimuth_deg, site.backazimuth_deg))
            results["in two sigmas", name, snr].append(error < 2 * bearing.backazimuth_sigma_deg)


def _shear(buffer, index, site, snr, results):
    """Count an S within 15% of τ. The papers' tests are given the true direction; `onsets` needs none."""
    bearing = Bearing(site.backazimuth_deg, 10, site.emergence_deg)
    hypotheses = signal_at(buffer, index).last_update().s_hypotheses
    delays = {"onsets": hypotheses and hypotheses[0].delay_s}
    for name in SHEAR_TESTS:
        found = find_shear(buffer, index, bearing, buffer.stop, AziSettings(shear_test=name))
        delays[name] = found and (found.onset - index) / buffer.rate_hz
    for name, delay_s in delays.items():
        results["s found", name, snr].append(bool(delay_s) and abs(delay_s / site.s_minus_p_s - 1) < 0.15)
