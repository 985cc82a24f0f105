"""Finds what the ground cannot have done in one channel: spikes, dropouts, constant fill and clipping.

Each finding follows from about HISTORY samples before and a bounded number after, and from ratios alone.
So it depends neither on how the samples were cut into packets, nor on where a run began, nor on their unit.
"""

import itertools
import math
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from scpt.conditioning.kernels import Samples
from scpt.numerics.arrays import Ints
from scpt.numerics.compiled import kernel, subroutine

HISTORY = 64
LOOK_AHEAD = 6
"""This many samples after a jump show whether it was an onset."""
MAX_SAMPLE = 1e18
"""The square of anything larger does not fit single precision."""

_PEEK = 3  # this many samples are always held back, to see whether a run of equal ones begins
_MIN_HISTORY = 8  # with less history nothing is a jump
_NEAR = 5  # a sample is looked at only if it stands out from so many before it, or begins a run
_JUMP_HISTORY = HISTORY // 2 - 1  # and it is a jump if it stands out from so many
_SPIKE_RATIO = 4.0  # no recorded onset stands this far above all that surrounds it; glitches do
_MIN_FILL_SAMPLES = 8
_FILL_LOG_ODDS = math.log(1e9)  # against so many equal samples by chance: less than once in a month of data
_CLIP_LOG_ODDS = math.log(1e6)  # lower, as they must also be the largest of their neighbourhood
_ROUNDING_RATIO = 200.0  # a step this many times below the others may be the rounding of converted counts
_DEAD_S = 10.0  # even a channel whose noise is below one count moves more often

_MAX_UNCOMPILED = 1000
"""So many suspects are judged in plain Python. Sound data has a few a day, and compiling takes seconds."""
_judged = itertools.count()

_BATCH, _MARKS = 1024, 2
_SPIKE_LEVELS = 16 * int(math.log2(_SPIKE_RATIO))
_Levels = NDArray[np.int16]
_levels = np.zeros((3, _BATCH + 32), np.int16)
_SCRATCH = _levels, _levels[_MARKS].view(np.int64)
"""The rows of steps, bends and marks that `_mark` fills, and the marks again in groups of four."""


class Finding(IntEnum):
    """What a suspect sample, or a run of them, turned out to be."""

    NOTHING = 0  # no finding, or none until more samples have come
    SPIKE = 1  # one sample, which was replaced by the mean of its neighbours
    BRIDGE = 2  # a few missing or constant samples, which were replaced by a straight line
    CLIP = 3  # equal samples at the recorder's limit, which are kept
    HOLE = 4  # samples that are not numbers, too many to bridge
    FLAT = 5  # constant samples of a dead channel or a filled gap, too many to bridge
    REAL = 6  # ground motion after all


@subroutine
def max_bridge(rate_hz: float) -> int:
    """Return the most missing samples that are replaced by a straight line: a quarter second, or five."""
    return max(5, int(0.25 * rate_hz))


@subroutine
def max_hold(rate_hz: float) -> int:
    """Return how many equal samples are held back before they are judged. No clipped swing lasts longer."""
    return max(24, int(2 * rate_hz))


def next_finding(x: Samples, i: int, final: bool, rate_hz: float, run: int) -> tuple[int, int, int, int]:
    """Go on from `x[i]` to the next finding, and repair it in place if it is a spike or can be bridged.

    `x[:i]` is continuous and already clean. `final` says that no samples will follow `x`. `run` counts the
    equal samples that end at `i`, if they were too many to hold back and yet may be real.
    Returns the finding, where it starts, its length, and `run` for the next call.
    """
    finding: int = Finding.REAL
    while finding == Finding.REAL:
        if not run and (i := next_suspect(x, i, *_SCRATCH)) >= len(x) - (0 if final else _PEEK):
            return Finding.NOTHING, i, 0, 0
        if next(_judged) < _MAX_UNCOMPILED:
            with np.errstate(all="ignore"):
                finding, i, length, run = _judge_suspects(x, i, final, rate_hz, run, 1, *_SCRATCH)
        else:
            finding, i, length, run = _judge_compiled(x, i, final, rate_hz, run, len(x) + 1, *_SCRATCH)
    return finding, i, length, run


def _judge_suspects(
    x: Samples, i: int, final: bool, rate_hz: float, run: int, most: int, levels: _Levels, groups: Ints
) -> tuple[int, int, int, int]:
    """Do what `next_finding` does, but return REAL and where to go on once `most` suspects were real."""
    for _ in range(most):
        while run and i < len(x):
            if x[i] != x[i - 1]:
                run = 0
            elif run >= _DEAD_S * rate_hz:
                return Finding.FLAT.value, i, 1, 0
            else:
                run, i = run + 1, i + 1
        i = next_suspect(x, i, levels, groups)
        if i >= len(x) - (0 if final else _PEEK):
            return Finding.NOTHING.value, i, 0, run
        if abs(x[i]) <= MAX_SAMPLE:
            finding, length = _judge_run(x, i, final, rate_hz)
        else:
            finding, length = _judge_hole(x, i, final, rate_hz)
        if finding != Finding.REAL:
            return finding.value, i, length, 0
        i += length
        run = length if length >= max_hold(rate_hz) else 0
    return Finding.REAL.value, i, 0, run


_judge_compiled = kernel(_judge_suspects)


@kernel
def next_suspect(x: Samples, i: int, levels: _Levels, groups: Ints) -> int:
    """Run past the samples that are plainly ground motion, up to the last _PEEK. This sees all samples."""
    last, count = len(x) - _PEEK, _BATCH // 16
    while i < _MIN_HISTORY and i < last and abs(x[i]) <= MAX_SAMPLE and x[i + 1] != x[i]:
        i += 1
    while i >= _MIN_HISTORY and i < last:
        first, stop = i, i + count if i + count < last else last
        _mark(x, first, stop - first, levels)
        k = _next_mark(levels, groups, 0, stop - first)
        while first + k < stop:
            i, end = first + k, first + k + 1
            while end < len(x) and end - i < _MIN_FILL_SAMPLES and x[end] == x[i]:
                end += 1
            dwarfed = _dwarfed(x, i)
            if (not abs(x[i]) <= MAX_SAMPLE) | (dwarfed == _JUMP_HISTORY):
                return i
            if (end - i <= _PEEK) & (dwarfed < _NEAR):
                end = i + 1
            elif (end == len(x)) | (end - i == _MIN_FILL_SAMPLES) or _is_clipped(x, i, end):
                return i
            i, k = end, _next_mark(levels, groups, end - first, stop - first)
        i = i if i > stop else stop
        count = 2 * count if count < _BATCH else count  # small at first, as suspects may come in crowds
    return i


@subroutine
def _mark(x: Samples, first: int, count: int, levels: _Levels) -> None:
    """Mark each sample that may be no number, may dwarf the _NEAR steps or bends before it, or begin a run.

    It compares the 16 highest bits of each value, which are a logarithm with 16 levels to the octave, so that
    a vector holds four times as many. It marks a few samples too many, and none too few.
    """
    steps, bends, marks, near = levels[0], levels[1], levels[_MARKS], x[first - _NEAR - 2 :]
    for k in range(count + _NEAR + _PEEK):
        step, before = near[k + 2] - near[k + 1], near[k + 1] - near[k]
        checked = step if abs(near[k + 2]) <= MAX_SAMPLE else np.inf
        steps[k] = np.float64(checked).view(np.int64) >> 48 & 0x7FFF
        bends[k] = np.float64(step - before).view(np.int64) >> 48 & 0x7FFF
    for k in range(count):
        step_limit, bend_limit = (
            np.int16(steps[k + _NEAR] - _SPIKE_LEVELS),
            np.int16(bends[k + _NEAR] - _SPIKE_LEVELS),
        )
        by_step = by_bend = True
        for back in range(_NEAR):
            by_step &= steps[k + back] <= step_limit
            by_bend &= bends[k + back] <= bend_limit
        marks[k] = (
            by_step | by_bend | (steps[k + _NEAR + 1] | steps[k + _NEAR + 2] | steps[k + _NEAR + 3] == 0)
        )


@subroutine
def _next_mark(levels: _Levels, groups: Ints, k: int, stop: int) -> int:
    """Return the first mark from `k` on, or at least `stop` if there is none before that."""
    while k < stop and not levels[_MARKS, k]:
        group = k >> 2
        while 4 * group < stop and not groups[np.uintp(group)]:
            group += 1
        k = k + 1 if group == k >> 2 else 4 * group
    return k


@subroutine
def _dwarfed(x: Samples, i: int) -> int:
    """Count the last steps that the step to `x[i]` dwarfs, or the bends that its bend does, if more."""
    step, bend = abs(x[i] - x[i - 1]) / _SPIKE_RATIO, _bend(x, i) / _SPIKE_RATIO
    by_step = by_bend = True
    for k in range(i - 1, i - 1 - _JUMP_HISTORY if i > _JUMP_HISTORY + 1 else 1, -1):
        by_step &= step > abs(x[k] - x[k - 1])
        by_bend &= bend > _bend(x, k)
        if not by_step | by_bend:
            return i - 1 - k
    return _JUMP_HISTORY


@subroutine
def _bend(x: Samples, i: int) -> float:
    """Return the size of the second difference that ends at `x[i]`. The first difference is called a step."""
    return abs((x[i] - x[i - 1]) - (x[i - 1] - x[i - 2]))


@subroutine
def _judge_hole(x: Samples, i: int, final: bool, rate_hz: float) -> tuple[Finding, int]:
    """Judge the samples from `x[i]` on that are not numbers, and bridge them if they are few."""
    end = i
    while end < len(x) and end - i <= max_bridge(rate_hz) and not abs(x[end]) <= MAX_SAMPLE:
        end += 1
    if i == 0 or end - i > max_bridge(rate_hz) or (final and end == len(x)):
        return Finding.HOLE, end - i
    if end == len(x):
        return Finding.NOTHING, 0
    _draw_line(x, i, end)
    return Finding.BRIDGE, end - i


@subroutine
def _judge_run(x: Samples, i: int, final: bool, rate_hz: float) -> tuple[Finding, int]:
    """Judge `x[i]` together with the equal samples that follow it."""
    end, hold = i + 1, max_hold(rate_hz)
    while end < len(x) and end - i < hold and x[end] == x[i]:
        end += 1
    length = end - i
    if end == len(x) and length < hold and not final:
        return Finding.NOTHING, 0
    if i < _MIN_HISTORY:
        return Finding.FLAT if length >= max(16, hold // 2) else Finding.REAL, length
    jumps = _jumps(x, i)
    if length == hold:
        return Finding.FLAT if jumps or _log_odds(x, i, length) > _FILL_LOG_ODDS else Finding.REAL, length
    if length < _MIN_FILL_SAMPLES and not jumps:
        return Finding.CLIP if _is_clipped(x, i, end) else Finding.REAL, length
    if end + LOOK_AHEAD >= len(x) and not final:
        return Finding.NOTHING, 0
    if not (jumps and _is_glitch(x, i, end)):
        if _is_clipped(x, i, end) and (jumps or not _leaves_abruptly(x, i, end)):
            return Finding.CLIP, length
        if length < _MIN_FILL_SAMPLES or _log_odds(x, i, length) <= _FILL_LOG_ODDS:
            return Finding.REAL, length
    if length > max_bridge(rate_hz) or end == len(x) or not abs(x[end]) <= MAX_SAMPLE:
        return Finding.FLAT, length
    _draw_line(x, i, end)
    return Finding.SPIKE if length == 1 else Finding.BRIDGE, length


@subroutine
def _jumps(x: Samples, i: int) -> bool:
    """Tell whether the step to `x[i]` is far larger than all recent steps, or its bend than all bends."""
    # After constant samples, one count cannot be told from a million.
    return _dwarfed(x, i) == _JUMP_HISTORY and _largest_step(x, max(i - _JUMP_HISTORY - 1, 1), i) > 0


@subroutine
def _is_glitch(x: Samples, i: int, end: int) -> bool:
    """Tell whether the channel goes on after a jump as it did before. After an onset it does not."""
    stop = end
    while stop < min(end + LOOK_AHEAD + 1, len(x)) and abs(x[stop]) <= MAX_SAMPLE:
        stop += 1
    if stop - end < 3:  # the data ends here, so only the size of the jump can tell
        return abs(x[i] - x[i - 1]) > _SPIKE_RATIO**2 * _largest_step(x, max(i - HISTORY, 0), i)
    steps, bends = _largest_step(x, end, stop), 0.0
    middle = (x[i - 1] + x[end]) / 2
    limit = abs(x[i] - middle) / _SPIKE_RATIO
    if max(steps, abs(x[end] - x[i - 1])) < limit:
        return True
    if end - i > 1:  # the ground has moved on meanwhile
        return end - i > 2 and 0 < steps < abs(x[end] - x[i]) / _SPIKE_RATIO
    for k in range(end + 2, stop):
        bends = max(bends, _bend(x, k))
    across = max(abs(middle - 2 * x[i - 1] + x[i - 2]), abs(middle - 2 * x[end] + x[end + 1]))
    return max(bends, across) < limit


@subroutine
def _is_clipped(x: Samples, i: int, end: int) -> bool:
    """Tell whether a run is the extreme of its neighbourhood, reached more often than chance allows."""
    side, hits = x[i] - x[i - 1], end - i
    if hits == 1 or side == 0 or (end < len(x) and (x[i] - x[end]) * side < 0):
        return False
    for k in range(i - 1, i - HISTORY - 1 if i > HISTORY else -1, -1):
        if (x[i] - x[k]) * side < 0:
            return False
        hits += k > 0 and x[k - 1] == x[k] == x[i]
    return hits > 2 and _log_odds(x, i, hits) > _CLIP_LOG_ODDS


@subroutine
def _leaves_abruptly(x: Samples, i: int, end: int) -> bool:
    """Tell whether a run ends with a leap, as a held value does. A clipped swing leaves as it came."""
    return end < len(x) and abs(x[end] - x[i]) > _SPIKE_RATIO * _largest_step(x, max(i - HISTORY, 0), i + 1)


@subroutine
def _log_odds(x: Samples, i: int, equal: int) -> float:
    """Return the log of the odds against so many equal samples, where the channel is as rough as before `i`.

    Roughness is the mean bend in counts. The smallest step or bend stands in for one count, which it never
    undercuts, so the odds are never overstated.
    """
    first = i - HISTORY + 2 if i > HISTORY else 2
    recent = HISTORY // 4 if i - first >= HISTORY // 4 else i - first + 1
    roughness = 0.0
    for k in range(i + 1 - recent, i + 1):
        roughness += _bend(x, k) / recent
    count = roughness
    for k in range(first, i + 1):
        for size in (abs(x[k] - x[k - 1]), _bend(x, k)):
            if roughness / _ROUNDING_RATIO < size < count and size > 5e-7 * (abs(x[k]) + abs(x[k - 2])):
                count = size
    return (equal - 1) * math.log(roughness / count) if roughness else 0.0


@subroutine
def _largest_step(x: Samples, first: int, stop: int) -> float:
    largest = 0.0
    for k in range(first + 1, stop):
        largest = max(largest, abs(x[k] - x[k - 1]))
    return largest


@subroutine
def _draw_line(x: Samples, first: int, stop: int) -> None:
    for k in range(first, stop):
        x[k] = x[first - 1] + (x[stop] - x[first - 1]) * (k - first + 1) / (stop - first + 1)
