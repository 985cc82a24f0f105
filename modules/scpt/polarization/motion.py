"""Checks a caller's input, an array or an ObsPy Stream, and turns it into rows Z, N, E."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from scpt.model.errors import DataError, SettingsError
from scpt.numerics.arrays import Floats

Data = Any
"""An array of shape (3, samples) with rows Z, N, E, or an ObsPy Stream of those components."""

_T = TypeVar("_T")


def as_motion(data: Data) -> Floats:
    """Return finite Z, N, E rows. The traces of a Stream are cut to the time that they share."""
    rows = _rows_of(data) if _is_stream(data) else data
    if any(np.ma.is_masked(row) for row in (rows if isinstance(rows, list | tuple) else [rows])):
        raise DataError("the motion has a gap; pass each unbroken piece by itself")
    try:
        motion = np.ascontiguousarray(rows, np.float64)
    except (TypeError, ValueError):
        raise DataError("motion must be a Stream, or three equally long rows of numbers: Z, N, E") from None
    if motion.ndim != 2 or motion.shape[0] != 3 or not motion.size:
        raise DataError(f"motion must have the shape (3, samples), with rows Z, N, E, not {motion.shape}")
    if not np.isfinite(motion).all():
        raise DataError("the motion holds NaN or infinite samples")
    return motion


def rate_of(data: Data, rate_hz: float | None) -> float:
    """Return a Stream's own rate, or the one given for an array."""
    if _is_stream(data):
        own = float(data[0].stats.sampling_rate)
        if rate_hz not in (None, own):
            raise DataError(f"rate_hz is {rate_hz:g}, but the Stream has {own:g} Hz; leave it out")
        return own
    if rate_hz is None or not 0 < rate_hz < np.inf:
        raise DataError("an array needs a positive rate_hz")
    return rate_hz


def method_named(methods: Mapping[str, _T], name: str) -> _T:
    if name not in methods:
        raise SettingsError(f"there is no method {name!r}; choose one of {', '.join(methods)}")
    return methods[name]


def _is_stream(data: Data) -> bool:
    return hasattr(data, "traces")  # isinstance would need ObsPy imported


def _rows_of(stream: Any) -> list[Any]:
    traces = []
    for component in "ZNE":
        found = stream.select(component=component)
        if len(found) != 1:
            raise DataError(
                f"the Stream has {len(found)} traces of component {component}; it needs one unbroken "
                "trace each of Z, N and E, so select a sensor and rotate it first"
            )
        traces.append(found[0])
    rate_hz = stream[0].stats.sampling_rate
    if any(trace.stats.sampling_rate != rate_hz for trace in stream):
        raise DataError("the Stream's traces differ in their sampling rate")
    start = max(trace.stats.starttime for trace in traces)
    rows = [trace.data[round((start - trace.stats.starttime) * rate_hz) :] for trace in traces]
    count = min(map(len, rows))
    if not count:
        raise DataError("the Stream's Z, N and E share no time")
    return [row[:count] for row in rows]
