"""Student's t distribution, in closed form for odd degrees of freedom. SciPy's is slow."""

import math
from typing import TypeVar

import numpy as np

from scpt.numerics.arrays import Floats

_Values = TypeVar("_Values", float, Floats)


def density(x: _Values, degrees: int) -> _Values:
    peak = math.gamma((degrees + 1) / 2) / math.gamma(degrees / 2) / math.sqrt(math.pi * degrees)
    return peak / (1 + x * x / degrees) ** ((degrees + 1) // 2)


def cdf(x: _Values, degrees: int) -> _Values:
    """Return the cumulative probability, for 3 or more degrees of freedom. scptmon also compiles it."""
    tangent = x / math.sqrt(degrees)
    squared_cosine = 1 / (1 + tangent * tangent)
    series = squared_cosine
    for even in range(degrees - 3, 0, -2):
        series = squared_cosine * (1 + even / (even + 1) * series)
    return 0.5 + (tangent * series + np.arctan(tangent)) / math.pi
