"""Finds the parts of a calibration that are void, because a setting or the metadata has changed since."""

import math
import zlib
from collections.abc import Collection, Container, Iterable
from dataclasses import replace
from pathlib import Path

from scpt.config.calibration import Calibration
from scpt.config.settings import StationSettings
from scpt.model.sensors import Sensor, Setup

_ROTATION_TOLERANCE = 0.03  # 1.7° of azimuth, or 3% of one component's gain
_GAIN_TOLERANCE = 0.05  # 0.02 units of magnitude
ORIENTATION, _GAIN = "orientations or estimator", "gain"


def basis_of(settings: StationSettings, learned: Collection[Calibration]) -> dict[str, str]:
    """Return a fingerprint of each group of settings that the calibrations depend on."""
    sites = {f"site {name}" for one in learned for name in one.sites}
    return fingerprints(settings, sites.union(*(_needs(key) for one in learned for key in one.thresholds)))


def fingerprints(settings: StationSettings, wanted: Container[str]) -> dict[str, str]:
    """Return the fingerprints by name. Of the sites, which may be thousands, only the `wanted` get one."""
    azi, pick, mon, loc = settings.azi, settings.pick, settings.mon, settings.loc
    orientations = sorted((one.channel, one.azimuth_deg, one.dip_deg) for one in settings.orientations)
    estimator = () if azi.estimator == "vote" else (azi.estimator, azi.window_s, azi.low_hz, azi.high_hz)
    parts: dict[str, tuple[object, ...]] = {
        ORIENTATION: (*(value for one in orientations for value in one), *estimator),
        "velocity model or depth": (Path(settings.velocity_model).name, loc.depth_km),
        "magnitude scale": (loc.ml_log_distance, loc.ml_distance, loc.ml_constant),
        "detector's band": (pick.window_s, pick.low_hz, pick.high_hz),
        "monitor's band": (mon.window_s, mon.low_hz, mon.high_hz),
    }
    for site in (site for site in settings.sites if f"site {site.id}" in wanted):
        configured = site.backazimuth_deg, site.emergence_deg, site.s_minus_p_s
        parts[f"site {site.id}"] = (site.latitude, site.longitude, site.depth_km, *configured)
    return {name: _fingerprint(values) for name, values in parts.items()}


def changed_since(basis: dict[str, str], settings: StationSettings) -> set[str]:
    """Return the names of the groups of settings that no longer have their fingerprints."""
    now = fingerprints(settings, basis)
    return {name for name, fingerprint in basis.items() if now.get(name) != fingerprint}


def without(changed: set[str], learned: Calibration) -> Calibration:
    """Return a calibration less the parts that depend on what has changed."""
    if ORIENTATION in changed:
        learned = replace(learned, turn_deg=0.0, mirrored=False, sectors=(), sites={})
    if "velocity model or depth" in changed:
        learned = replace(learned, distance_factor=1.0, crust=None)
    if "magnitude scale" in changed:
        learned = replace(learned, attenuation=None)
    if changed & {"magnitude scale", _GAIN}:
        learned = replace(learned, magnitude_correction=0.0)
    return replace(
        learned,
        thresholds={key: value for key, value in learned.thresholds.items() if not changed & _needs(key)},
        sites={name: site for name, site in learned.sites.items() if f"site {name}" not in changed},
    )


def calibration_of(settings: StationSettings, sensor: Sensor) -> Calibration:
    """Return the sensor's calibration, less what was learned with another orientation or gain."""
    return still_valid(settings.calibration(sensor.id.location, sensor.id.band), sensor.setup)


def still_valid(learned: Calibration, setup: Setup) -> Calibration:
    changed = _changed_metadata(learned, setup)
    return without(changed, learned) if changed else learned


def why_void(settings: StationSettings, sensor: Sensor) -> list[str]:
    """Return a sentence on each part of the sensor's calibration that its metadata has made void."""
    if not settings.calibrations:
        return []
    learned = settings.calibration(sensor.id.location, sensor.id.band)
    advice = "run `scpt calibrate` again"
    if not learned.setups and without({ORIENTATION, _GAIN}, learned) != learned:
        unknown = "its calibration does not record the orientation and gain that it was learned with"
        return [f"{unknown}; if the inventory was corrected since, they are corrected twice, so {advice}"]
    changed = {one for one in _changed_metadata(learned, sensor.setup) if without({one}, learned) != learned}
    causes = []
    if ORIENTATION in changed:
        causes.append(
            "its orientation, or the ratio of its components' gains, has changed since the calibration, "
            f"so the learned directions and sites are void; {advice}"
        )
    if _GAIN in changed:
        then = next((f"{setup.gain:.4g}" for setup in reversed(learned.setups) if setup.gain), "unknown")
        causes.append(
            f"its gain has changed since the calibration, from {then} to {sensor.setup.gain:.4g} counts per "
            f"m/s, so the magnitude correction {learned.magnitude_correction:+g} is void; {advice}"
        )
    return causes


def learned_with(calibration: Calibration, setups: Iterable[Setup]) -> Calibration:
    """Record the orientations and gains of the data that a calibration has just been learned from.

    Data with no gain, such as the waveforms in a database, teaches no magnitude, so the earlier gain stays.
    """
    earlier = next((setup.gain for setup in reversed(calibration.setups) if setup.gain), None)
    known = (replace(setup, gain=setup.gain or earlier) for setup in setups if setup != Setup())
    return replace(calibration, setups=tuple(dict.fromkeys(known)) or calibration.setups)


def _changed_metadata(learned: Calibration, now: Setup) -> set[str]:
    """Return what has changed. What is unknown now, as while a component is missing, has not."""
    changed = set()
    if learned.setups and now.rotation and not any(has_same_rotation(now, then) for then in learned.setups):
        changed.add(ORIENTATION)
    if learned.setups and now.gain and not any(has_same_gain(now, then) for then in learned.setups):
        changed.add(_GAIN)
    return changed


def has_same_gain(one: Setup, other: Setup) -> bool:
    return bool(one.gain and other.gain and math.isclose(one.gain, other.gain, rel_tol=_GAIN_TOLERANCE))


def has_same_rotation(one: Setup, other: Setup) -> bool:
    return len(one.rotation) == len(other.rotation) and all(
        math.isclose(a, b, rel_tol=_ROTATION_TOLERANCE, abs_tol=_ROTATION_TOLERANCE)
        for a, b in zip(one.rotation, other.rotation, strict=True)
    )


def _needs(threshold: str) -> set[str]:
    """Return the groups of settings that a threshold, named DETECTOR or STATISTIC:SITE, depends on."""
    if site := threshold.partition(":")[2]:
        return {"monitor's band", ORIENTATION, f"site {site}"}
    return set() if threshold == "energy" else {"detector's band"}


def _fingerprint(values: tuple[object, ...]) -> str:
    plain = [float(value) if isinstance(value, int) else value for value in values]
    return f"{zlib.crc32(repr(plain).encode()):08x}"
