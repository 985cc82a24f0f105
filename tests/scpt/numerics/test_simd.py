import os
import subprocess
import sys
from pathlib import Path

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


def test_the_kernels_that_fit_their_registers_are_right_on_a_plain_processor_too(tmp_path):
    analysis = Path(__file__).parents[1] / "analysis"
    files = analysis / "test_networks.py", analysis / "features" / "test_envelopes.py"
    files += (analysis / "templates" / "test_kernels.py",)
    chosen = "source_network or summed_products or squared_correlations"
    command = [sys.executable, "-m", "pytest", "-q", *files, "-k", chosen]
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | plain, check=False)
    assert "6 passed" in done.stdout, done.stdout
