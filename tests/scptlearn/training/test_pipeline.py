import json
import subprocess
import sys

import pytest

from scpt.analysis.fitted import FOLDER_VARIABLE, fitted
from scpt.config.weights import FILE_NAME
from scpt.model.errors import ScptError


@pytest.mark.parametrize(
    ("text", "cause"),
    [('{"version": 2}', "it has version 2"), ("[", "Expecting value"), (None, "No such file")],
)
def test_a_folder_without_this_versions_thresholds_is_refused(tmp_path, monkeypatch, text, cause):
    if text:
        (tmp_path / FILE_NAME).write_text(text)
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path))
    with pytest.raises(ScptError, match=cause):
        fitted.__wrapped__()


def train(*arguments):
    command = [sys.executable, "-m", "scpt.training", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_a_folder_with_too_few_sets_is_refused_and_the_output_is_left_alone(tmp_path):
    done = train(tmp_path, "--output", tmp_path / "weights")
    assert done.returncode == 1
    assert "3 folds need as many sets" in done.stderr or "needs PyTorch" in done.stderr
    assert not list(tmp_path.glob("weights/*"))


@pytest.mark.reference
def test_one_seed_gives_the_same_weights_and_thresholds_with_any_number_of_jobs(reference_data, tmp_path):
    pytest.importorskip("torch")
    for name in ("events/germany_grsn", "events/texas_cps", "quiet/anmo", "quiet/copenhagen"):
        (tmp_path / "records" / name).mkdir(parents=True)
        for path in (reference_data / name).iterdir():
            (tmp_path / "records" / name / path.name).symlink_to(path)
    made = []
    for jobs in (1, 2):
        output = tmp_path / f"weights-{jobs}"
        done = train(tmp_path / "records", "--scenes", 300, "--folds", 2, "--jobs", jobs, "--output", output)
        assert done.returncode == 0, done.stderr
        made.append({path.name: path.read_bytes() for path in output.iterdir()})
    assert made[0] == made[1]
    assert json.loads(made[0][FILE_NAME])["version"] == 1
