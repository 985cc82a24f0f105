import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from scpt.polarization import DETECTORS, ESTIMATORS, SITE_STATISTICS


@pytest.mark.reference
def test_a_small_trial_reports_on_every_method_and_draws_the_plots(reference_data, tmp_path):
    script = Path(__file__).with_name("papers_claims")
    command = [sys.executable, script, "--waves", "2", "--hours", "0.25", "--plots", tmp_path]
    environment = os.environ | {"SCPT_REFERENCE_DATA": str(reference_data)}
    tables = subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout
    for name in (
        *DETECTORS,
        *ESTIMATORS,
        *SITE_STATISTICS,
        "energy",
        "vote",
        "onsets",
        "histogram",
        "orthogonal",
    ):
        assert f"| `{name}` |" in tables
    found_at_snr_5 = re.search(r"\| `sta-lta` \|.* (\d+)% \|\n", tables)
    assert int(found_at_snr_5[1]) > 80
    assert len(list(tmp_path.glob("papers-*.png"))) == 3
