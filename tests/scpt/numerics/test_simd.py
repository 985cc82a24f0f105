import numpy as np
import pytest

from scpt.numerics.compiled import kernel
from scpt.numerics.simd import WIDTH, load, log, store


@kernel
def logarithms(values, out):
    for row in range(len(values) // WIDTH):
        store(out, row, log(load(values, row)))


def test_the_logarithm_of_a_vector_is_numpys():
    values = np.r_[np.geomspace(1e-300, 1e300, 4000), np.linspace(0.5, 2, 4000)]
    out = np.empty_like(values)
    logarithms(values, out)
    assert out == pytest.approx(np.log(values), rel=1e-15, abs=1e-13)
