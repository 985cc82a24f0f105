import numpy as np
import pytest
from scipy import stats

from scpt.analysis.source import student


@pytest.mark.parametrize("degrees", [3, 5, 7])
def test_the_closed_forms_are_scipys(degrees):
    x = np.linspace(-30, 30, 121)
    assert student.density(x, degrees) == pytest.approx(stats.t.pdf(x, degrees))
    assert student.cdf(x, degrees) == pytest.approx(stats.t.cdf(x, degrees))
