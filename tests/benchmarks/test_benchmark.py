"""The benchmarks run, at tiny sizes. `scpt benchmark --check` judges their figures on an idle machine."""

import json
import math

import pytest

from scptcli.benchmarks import PARTS, Figure, sites
from scptcli.main import main


@pytest.mark.parametrize("part", [part for part in PARTS if part != "shaking"])  # that one runs `live`
def test_each_part_gives_finite_figures(part, tmp_path, capsys):
    assert main(["benchmark", part, "--quick", "--json", str(tmp_path / "figures.json")]) == 0
    figures = json.loads((tmp_path / "figures.json").read_text())["parts"][part]
    printed = capsys.readouterr().out
    assert any(figure["at_least"] or figure["at_most"] for figure in figures)
    assert all(math.isfinite(figure["value"]) and figure["name"] in printed for figure in figures)


@pytest.mark.parametrize(
    ("value", "status", "word"), [(1.5, 0, "met"), (1.6, 1, "MISSED"), (math.nan, 1, "MISSED")]
)
def test_check_fails_when_a_target_is_missed(value, status, word, monkeypatch, capsys):
    monkeypatch.setattr(
        sites, "measure", lambda scratch, quick: [Figure("a ratio", value, "times", at_most=1.5)]
    )
    assert main(["benchmark", "sites", "--check"]) == status
    assert f"at most 1.5: {word}" in capsys.readouterr().out
