import shutil
from types import SimpleNamespace

import pytest

from scpt.analysis import fitted
from scpt.config.settings import Configuration
from scpt.formats.inventory import Inventory
from scpt.model.errors import ScptError
from scptrun.resume_cache import ResumeCache, fingerprints


def test_chunks_are_resumed_with_the_same_weights_wherever_they_lie_and_with_no_others(tmp_path, monkeypatch):
    def resume():
        marks = fingerprints(
            SimpleNamespace(paths=[]), Inventory(), Configuration(), [], with_waveforms=False
        )
        ResumeCache(tmp_path / "cache", marks, [])

    resume()
    weights = shutil.copytree(fitted.folder(), tmp_path / "weights")
    monkeypatch.setenv(fitted.FOLDER_VARIABLE, str(weights))
    resume()
    (weights / "onset.npz").write_bytes(b"another training")
    with pytest.raises(ScptError, match="stale, as the networks' weights or thresholds changed"):
        resume()
