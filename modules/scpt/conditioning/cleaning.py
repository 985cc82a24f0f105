"""Finding, in one channel, what the ground cannot have done: holes, fill, spikes and clipping.

Each verdict follows from at most HISTORY samples before and a bounded number after, and from ratios alone.
So it depends neither on how the samples were cut into packets, nor on where a run began, nor on their unit.
"""

import math
from enum import IntEnum

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from scpt.numerics.compiled import kernel

HISTORY = 64
LOOK_AHEAD = 6
"""Samples after a jump that show whether it was an onset."""
LARGEST_SAMPLE = 1e18
"""The square of anything larger does not fit single precision."""

_PEEK = 3  # samples that are always held back
_FEWEST_BEFORE = 8  # with less history nothing is a jump
_SPIKE_RATIO = 4.0  # no recorded onset stands this far above all that surrounds it; glitches do
_SHORTEST_FILL = 8
_FILL_ODDS = math.log(1e9)  # against so many equal samples by chance: less than once in a month of data
_CLIP_ODDS = math.log(1e6)  # lower, as they must also be the largest of their neighbourhood
_ROUGHEST = 200.0  # a step this much below the others may be the rounding of counts that were converted
_DEAD_S = 10.0  # even a channel whose noise is below one count moves more often

Samples = NDArray[np.float64]


class Finding(IntEnum):
    NOTHING = 0
    """All is decided as far as it can be."""
    SPIKE = 1
    BRIDGE = 2
    CLIP = 3
    HOLE = 4
    FLAT = 5
    SOUND = 6
    """Looked at, and left as it was."""


@register_jitable
def longest_bridge(rate_hz: float) -> int:
    """Return the most missing samples that are replaced by a straight line: a quarter second, or five."""
    return max(5, int(0.25 * rate_hz))


@register_jitable
def longest_hold(rate_hz: float) -> int:
    """Return how many equal samples are held back before they are judged. No clipped swing lasts longer."""
    return max(24, int(2 * rate_hz))


@kernel
def clean(x: Samples, i: int, closed: bool, rate_hz: float, still: int) -> tuple[int, int, int, int]:
    """Go on from `x[i]` to the next finding, and mend it in place if it is a spike or can be bridged.

    `x[:i]` is unbroken and already clean; `closed` says that nothing will follow `x`. `still` counts the
    equal samples that end at `i`, if there are too many to hold back and yet they may be real.
    Returns the finding, where it starts, its length, and `still` for the next call.
    """
    while True:
        while still and i < len(x):
            if x[i] != x[i - 1]:
                still = 0
            elif still >= _DEAD_S * rate_hz:
                return Finding.FLAT.value, i, 1, 0
            else:
                still, i = still + 1, i + 1
        i = _next_suspect(x, i)
        if i >= len(x) - (0 if closed else _PEEK):
            return Finding.NOTHING.value, i, 0, still
        if abs(x[i]) <= LARGEST_SAMPLE:
            finding, length = _judge_run(x, i, closed, rate_hz)
        else:
            finding, length = _judge_hole(x, i, closed, rate_hz)
        if finding != Finding.SOUND:
            return finding.value, i, length, 0
        i += length
        still = length if length >= longest_hold(rate_hz) else 0


@register_jitable
def _next_suspect(x: Samples, i: int) -> int:
    """Run past the samples that are finite, cannot be jumps, and do not begin four equal ones.

    This is the only loop that sees all samples. It has no branches, so that it compiles to vector code.
    """
    while _FEWEST_BEFORE <= i < len(x) - _PEEK:
        count = first = min(64, len(x) - _PEEK - i)
        w = x[i - 7 :]
        for k in range(count):
            value = w[k + 7]
            s0, s1, s2 = value - w[k + 6], w[k + 6] - w[k + 5], w[k + 5] - w[k + 4]
            s3, s4, s5, s6 = w[k + 4] - w[k + 3], w[k + 3] - w[k + 2], w[k + 2] - w[k + 1], w[k + 1] - w[k]
            steps = _dwarfs(s0, s1, s2, s3, s4, s5)
            bends = _dwarfs(s0 - s1, s1 - s2, s2 - s3, s3 - s4, s4 - s5, s5 - s6)
            level = (value == w[k + 8]) & (value == w[k + 9]) & (value == w[k + 10])
            first = min(first, k if steps | bends | level | (not abs(value) <= LARGEST_SAMPLE) else count)
        i += first
        if first < count:
            break
    return i


@register_jitable
def _dwarfs(value: float, a: float, b: float, c: float, d: float, e: float) -> bool:
    size = abs(value) / _SPIKE_RATIO
    return (size > abs(a)) & (size > abs(b)) & (size > abs(c)) & (size > abs(d)) & (size > abs(e))


@register_jitable
def _bend(x: Samples, i: int) -> float:
    return abs(x[i] - 2 * x[i - 1] + x[i - 2])


@register_jitable
def _judge_hole(x: Samples, i: int, closed: bool, rate_hz: float) -> tuple[Finding, int]:
    end = i
    while end < len(x) and not abs(x[end]) <= LARGEST_SAMPLE:
        end += 1
    if i == 0 or end - i > longest_bridge(rate_hz) or (closed and end == len(x)):
        return Finding.HOLE, end - i
    if end == len(x):
        return Finding.NOTHING, 0
    _draw_line(x, i, end)
    return Finding.BRIDGE, end - i


@register_jitable
def _judge_run(x: Samples, i: int, closed: bool, rate_hz: float) -> tuple[Finding, int]:
    """Judge `x[i]` together with the equal samples that follow it."""
    end, hold = i + 1, longest_hold(rate_hz)
    while end < len(x) and end - i < hold and x[end] == x[i]:
        end += 1
    length = end - i
    if end == len(x) and length < hold and not closed:
        return Finding.NOTHING, 0
    if i < _FEWEST_BEFORE:
        return Finding.FLAT if length >= max(16, hold // 2) else Finding.SOUND, length
    jumps = _jumps(x, i)
    if length == hold:
        return Finding.FLAT if jumps or _odds(x, i, length) > _FILL_ODDS else Finding.SOUND, length
    if length < _SHORTEST_FILL and not jumps:
        return Finding.CLIP if length > 1 and _is_clipped(x, i, end) else Finding.SOUND, length
    if end + LOOK_AHEAD >= len(x) and not closed:
        return Finding.NOTHING, 0
    if not (jumps and _is_foreign(x, i, end)):
        if length > 1 and _is_clipped(x, i, end) and (jumps or not _leaves_abruptly(x, i, end)):
            return Finding.CLIP, length
        if length < _SHORTEST_FILL or _odds(x, i, length) <= _FILL_ODDS:
            return Finding.SOUND, length
    if length > longest_bridge(rate_hz) or end == len(x) or not abs(x[end]) <= LARGEST_SAMPLE:
        return Finding.FLAT, length
    _draw_line(x, i, end)
    return Finding.SPIKE if length == 1 else Finding.BRIDGE, length


@register_jitable
def _jumps(x: Samples, i: int) -> bool:
    """Is the step to `x[i]` far larger than all recent steps, or the bend there than all recent bends?"""
    step, bend = abs(x[i] - x[i - 1]) / _SPIKE_RATIO, _bend(x, i) / _SPIKE_RATIO
    steps = bends = 0.0
    for k in range(i - 1, max(i - HISTORY // 2, 1), -1):
        steps, bends = max(steps, abs(x[k] - x[k - 1])), max(bends, _bend(x, k))
        if steps >= step and bends >= bend:
            return False
    return steps > 0  # after a still time, one count cannot be told from a million


@register_jitable
def _is_foreign(x: Samples, i: int, end: int) -> bool:
    """Does the channel go on after a jump as if nothing had happened? After an onset it does not."""
    stop = end
    while stop < min(end + LOOK_AHEAD + 1, len(x)) and abs(x[stop]) <= LARGEST_SAMPLE:
        stop += 1
    if stop - end < 3:  # the data ends here, so only the size of the jump can tell
        return abs(x[i] - x[i - 1]) > _SPIKE_RATIO**2 * _largest_step(x, max(i - HISTORY, 0), i)
    steps, bends = _largest_step(x, end, stop), 0.0
    middle = (x[i - 1] + x[end]) / 2
    calm = abs(x[i] - middle) / _SPIKE_RATIO
    if max(steps, abs(x[end] - x[i - 1])) < calm:
        return True
    if end - i > 1:  # the ground has moved on meanwhile
        return end - i > 2 and 0 < steps < abs(x[end] - x[i]) / _SPIKE_RATIO
    for k in range(end + 2, stop):
        bends = max(bends, _bend(x, k))
    across = max(abs(middle - 2 * x[i - 1] + x[i - 2]), abs(middle - 2 * x[end] + x[end + 1]))
    return max(bends, across) < calm


@register_jitable
def _is_clipped(x: Samples, i: int, end: int) -> bool:
    """Is a run the extreme of its neighbourhood, and reached more often than chance allows?"""
    side, hits = x[i] - x[i - 1], end - i
    if side == 0 or (end < len(x) and (x[i] - x[end]) * side < 0):
        return False
    for k in range(i - 1, max(i - HISTORY, 0) - 1, -1):
        if (x[i] - x[k]) * side < 0:
            return False
        hits += k > 0 and x[k - 1] == x[k] == x[i]
    return hits > 2 and _odds(x, i, hits) > _CLIP_ODDS


@register_jitable
def _leaves_abruptly(x: Samples, i: int, end: int) -> bool:
    """A held value ends with a leap to wherever the ground has gone; a clipped swing leaves as it came."""
    return end < len(x) and abs(x[end] - x[i]) > _SPIKE_RATIO * _largest_step(x, max(i - HISTORY, 0), i + 1)


@register_jitable
def _odds(x: Samples, i: int, equal: int) -> float:
    """Return the log of the odds against so many equal samples, where the channel is as rough as before `i`.

    Roughness is the mean bend in counts. The smallest step or bend stands in for one count, which it never
    undercuts, so the odds are never overstated.
    """
    first = max(i - HISTORY + 2, 2)
    recent = range(max(i - HISTORY // 4 + 1, first), i + 1)
    roughness = 0.0
    for k in recent:
        roughness += _bend(x, k) / len(recent)
    count = roughness
    for k in range(first, i + 1):
        rounding = max(roughness / _ROUGHEST, 5e-7 * (abs(x[k]) + abs(x[k - 2])))
        for size in (abs(x[k] - x[k - 1]), _bend(x, k)):
            if size > rounding:
                count = min(count, size)
    return (equal - 1) * math.log(roughness / count) if roughness else 0.0


@register_jitable
def _largest_step(x: Samples, first: int, stop: int) -> float:
    largest = 0.0
    for k in range(first + 1, stop):
        largest = max(largest, abs(x[k] - x[k - 1]))
    return largest


@register_jitable
def _draw_line(x: Samples, first: int, stop: int) -> None:
    for k in range(first, stop):
        x[k] = x[first - 1] + (x[stop] - x[first - 1]) * (k - first + 1) / (stop - first + 1)
