"""Makes one `Response` from the sensitivity and the stages that any inventory format lists.

An inventory states the gain and the unit more than once. The overall sensitivity is the one that is used, as
in SeisComP. Whatever contradicts it is returned as a warning, with both values.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from scpt.formats.inventory.units import ground_unit
from scpt.model.sensors import DERIVATIVES, Response, shape_at

NO_RESPONSE = "no response on record, so its events get no magnitude"
GAIN_TOLERANCE = 0.1
"""Two statements of a gain may differ by this share, which is 0.04 units of magnitude."""

_NO_MAGNITUDE = "so its events get no magnitude"
_QUANTITIES = {"m": "displacement", "m/s": "velocity", "m/s2": "acceleration"}
_PASSBAND_HZ = (1.0, 3.0, 10.0)
_MAX_COUNTS_PER_M_S = 2e11  # the most sensitive observatory channels have about 5e10


class _Instrument(NamedTuple):
    name: str
    unit: str
    zeros_at_origin: int
    min_gain: float
    """The lowest likely counts per unit. With less, 24 bits would span over 8 m/s, or 16 bits over 60 g."""


_INSTRUMENTS = {
    "H": _Instrument("a seismometer", "m/s", 2, 1e6),
    "P": _Instrument("a geophone", "m/s", 2, 1e6),
    "N": _Instrument("an accelerometer", "m/s2", 0, 50.0),
}
"""The key is the middle letter of a SEED channel code. L is absent, as it long stood for accelerometers."""


class Stage(NamedTuple):
    """One stage. Poles and zeros are those of an analogue stage, in rad/s unless `in_hertz`."""

    gain: float | None = None
    gain_hz: float | None = None
    poles: tuple[complex, ...] = ()
    zeros: tuple[complex, ...] = ()
    in_hertz: bool = False
    normalization: float | None = None
    normalization_hz: float | None = None

    def shape_at(self, frequency_hz: float) -> float:
        return shape_at(self.poles, self.zeros, frequency_hz / self.radians)

    @property
    def radians(self) -> float:
        """The factor that takes its poles and zeros to rad/s."""
        return 2 * math.pi if self.in_hertz else 1.0


class StatedResponse(NamedTuple):
    """What an inventory says of a channel's response. What it leaves out is None or empty."""

    unit: str = ""
    sensitivity: float | None = None
    frequency_hz: float | None = None
    output_unit: str = ""
    stages: tuple[Stage, ...] = ()
    stage_unit: str = ""
    """The input unit of the first stage."""
    has_all_stages: bool = False
    """Whether the stages reach from the ground to the counts, so that they must give the sensitivity."""


@lru_cache(maxsize=4096)
def response_of(stated: StatedResponse, channel: str) -> tuple[Response | None, tuple[str, ...]]:
    """Return the response, and a sentence on each reason to distrust it.

    The analogue stages are scaled so that they give the sensitivity at its frequency. Digital filters are
    flat below the highest corner that is ever analysed, and are left out.
    """
    unit = stated.unit or stated.stage_unit
    gains = [stage.gain for stage in stated.stages if stage.gain]
    if not (stated.sensitivity or gains):
        worthless = f"the sensitivity on record is 0, {_NO_MAGNITUDE}"
        return None, (NO_RESPONSE if stated.sensitivity is None else worthless,)
    if not (ground := ground_unit(unit)):
        named = f"is {unit[:40]!r}, which is no known unit of ground motion" if unit else "is not on record"
        other = f" (its first stage has {stated.stage_unit})" if ground_unit(stated.stage_unit) else ""
        return None, (f"the unit of its sensitivity {named}{other}, {_NO_MAGNITUDE}",)
    if stated.sensitivity:
        sensitivity, frequency_hz = stated.sensitivity, stated.frequency_hz
        warnings = list(_check_against_stages(stated, sensitivity, unit))
    else:
        sensitivity, frequency_hz = math.prod(gains), stated.stages[0].gain_hz
        ground = ground_unit(stated.stage_unit) or ground
        used = f"the product of its stages, {sensitivity:.4g}, is used"
        warnings = [f"its sensitivity is missing or 0, so {used}"]
    response = _scaled(Response(ground[0], sensitivity / ground[1]), frequency_hz, stated.stages)
    if not all(1e-30 < response.sensitivity(hz) < 1e30 for hz in _PASSBAND_HZ):
        cause = f"its response, with the sensitivity {sensitivity:.4g}, is impossible"
        return None, (f"{cause}, {_NO_MAGNITUDE}",)
    warnings += (warning for stage in stated.stages for warning in _check_stage(stage))
    instrument = _INSTRUMENTS.get(channel[1]) if len(channel) == 3 else None
    if instrument and not _fits(response, instrument):
        warnings.append(
            f"the letter {channel[1]} of its code stands for {instrument.name}, but its unit on record is "
            f"{unit}; it is taken to measure {_QUANTITIES[response.unit]}"
        )
        instrument = None
    warnings += _check_gain(response, instrument, sensitivity, unit, stated.output_unit)
    return response, tuple(warnings)


def _scaled(flat: Response, frequency_hz: float | None, stages: tuple[Stage, ...]) -> Response:
    """Add the poles and zeros of the stages, with a gain that keeps the sensitivity at its frequency."""
    poles = tuple(pole * stage.radians for stage in stages for pole in stage.poles)
    zeros = tuple(zero * stage.radians for stage in stages for zero in stage.zeros)
    for frequency in (frequency_hz, 1.0):  # a sensitivity "at 0 Hz" means "in the flat part"
        if frequency is not None and 0 < (shape := shape_at(poles, zeros, frequency)) < math.inf:
            return Response(flat.unit, flat.gain / shape, poles, zeros)
    return flat


def _check_against_stages(stated: StatedResponse, sensitivity: float, unit: str) -> Iterator[str]:
    own = ground_unit(unit)
    stage_unit = stated.stage_unit if ground_unit(stated.stage_unit) else unit
    theirs = ground_unit(stage_unit)
    assert own
    assert theirs
    if own[0] != theirs[0]:
        yield f"its sensitivity is per {unit}, but its first stage takes {stage_unit}; {unit} is used"
        return
    if not stated.has_all_stages or any(stage.gain is None for stage in stated.stages):
        return
    products = [
        math.prod(_gain_at(stage, stated.frequency_hz, normalized) for stage in stated.stages)
        for normalized in (False, True)
    ]
    ratios = [product / theirs[1] / (sensitivity / own[1]) for product in products]
    if any(math.isclose(ratio, 1, rel_tol=GAIN_TOLERANCE) for ratio in ratios):
        return
    error = math.log10(abs(ratios[0])) if 0 < abs(ratios[0]) < math.inf else 0.0
    side = "high" if error > 0 else "low"
    effect = f", so magnitudes are {abs(error):.1f} too {side} if the stages are right"
    yield (
        f"its stated sensitivity is {sensitivity:.4g} counts per {unit}, but its stages give "
        f"{products[0]:.4g} counts per {stage_unit}; the sensitivity is used"
        + (effect if abs(error) >= 0.05 else "")
    )


def _gain_at(stage: Stage, frequency_hz: float | None, normalized: bool) -> float:
    """Move a stage's gain to a frequency, either from the gain's own frequency or by the normalization."""
    gain = stage.gain or 0.0
    if not frequency_hz or not (stage.poles or stage.zeros):
        return gain
    if normalized and stage.normalization:
        return gain * abs(stage.normalization) * stage.shape_at(frequency_hz)
    own = stage.shape_at(stage.gain_hz) if stage.gain_hz is not None else 0.0
    return gain * stage.shape_at(frequency_hz) / own if 0 < own < math.inf else gain


def _check_stage(stage: Stage) -> Iterator[str]:
    if unstable := [pole for pole in stage.poles if pole.real > 0]:
        yield f"its pole {unstable[0]:.4g} has a positive real part, which no stable instrument has"
    if stage.normalization is None or stage.normalization_hz is None or not (stage.poles or stage.zeros):
        return
    shape = stage.shape_at(stage.normalization_hz)
    if 0 < shape < math.inf and not math.isclose(abs(stage.normalization) * shape, 1, rel_tol=GAIN_TOLERANCE):
        yield (
            f"its normalization factor is {stage.normalization:.4g}, but its poles and zeros need "
            f"{1 / shape:.4g} at {stage.normalization_hz:g} Hz; the factor is not used, but check the poles "
            "and zeros, and whether they are in Hz or rad/s"
        )


def _fits(response: Response, instrument: _Instrument) -> bool:
    """Tell whether a response suits an instrument. In another unit it needs as many more or fewer zeros."""
    more = DERIVATIVES[instrument.unit] - DERIVATIVES[response.unit]
    if not more or (response.unit == "m" and not response.poles):
        return True
    zeros, wanted = response.zeros.count(0), instrument.zeros_at_origin + more
    return zeros >= wanted if response.unit == "m" else zeros == wanted


def _check_gain(
    response: Response, instrument: _Instrument | None, sensitivity: float, unit: str, output_unit: str
) -> Iterator[str]:
    stated = f"its sensitivity, {sensitivity:.4g} counts per {unit},"
    if sensitivity < 0:
        yield "its gain on record is negative, so its polarity is reversed"
    if output_unit.upper() in ("V", "VOLT", "VOLTS", "MV"):
        yield f"its gain is in {output_unit} per {unit}; magnitudes are wrong if the samples are counts"
    elif min(map(response.velocity_sensitivity, _PASSBAND_HZ)) > _MAX_COUNTS_PER_M_S:
        yield f"{stated} is higher than any instrument's; check it and its unit"
    elif (
        instrument
        and instrument.unit == response.unit
        and abs(sensitivity) != 1  # which is how an inventory says that the samples are ground motion
        and max(map(response.sensitivity, _PASSBAND_HZ)) < instrument.min_gain
    ):
        yield f"{stated} is too low for {instrument.name}; check it, as magnitudes may be too high"
