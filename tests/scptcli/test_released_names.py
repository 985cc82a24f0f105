"""The names that scripts and installed launchers of version 1.0.0 use still work."""

import inspect
import runpy
import sys

import pytest

from scpt import polarization
from scpt.earth.travel_times import load_model
from scpt.runner.listener import listen
from scptcli.main import main
from scptdesk import api, cli

SLIDING = "rate_hz window_s step_s"
POLARIZATION_FUNCTIONS = {
    "angle_between": "first second",
    "detector": f"data method {SLIDING}",
    "ellipsoid": "data",
    "estimate": "data method",
    "histogram_test": f"data direction tolerance_deg {SLIDING}",
    "linearity": "data",
    "omega_p": "data direction",
    "omega_s": "data direction",
    "polarization_filter": f"data direction weighted {SLIDING}",
    "scan": "data step_deg",
    "site_statistic": f"data method direction s_minus_p_s tolerance_s {SLIDING}",
    "sliding_ellipsoid": f"data {SLIDING}",
    "sliding_omega": f"data direction {SLIDING}",
    "slowness_s_deg": "emergence_deg surface_vs_km_s",
    "to_ray": "data direction",
}
POLARIZATION_OTHERS = "DETECTORS ESTIMATORS SITE_STATISTICS Curve Direction Ellipsoid Ellipsoids Scan"


def assert_starts_with(function, arguments):
    """Later versions may add arguments after the released ones."""
    assert list(inspect.signature(function).parameters)[: len(arguments.split())] == arguments.split()


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
@pytest.mark.parametrize(
    "module", ["scptdesk", "scpt.training", "scptpick.cli", "scptazi.cli", "scptmon.cli", "scptloc.cli"]
)
def test_a_module_runs_with_python_m(module, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [module, "--help"])
    with pytest.raises(SystemExit) as stop:
        runpy.run_module(module, run_name="__main__")
    assert stop.value.code == 0
    assert capsys.readouterr().out.startswith("usage: ")


def test_the_installed_script_finds_its_entry_point():
    assert cli.main is main


def test_the_api_reads_what_it_writes(tmp_path):
    assert_starts_with(api.run, "waveforms inventory config jobs")
    result = api.Result(events=(), account=())
    result.write(path=tmp_path / "events.xml")
    assert api.read(path=tmp_path / "events.xml") == result
    assert (result.picks, result.origins, result.alerts, len(result.to_obspy())) == ([], [], [], 0)
    assert result.table().startswith("P time (UTC)")
    with pytest.raises(api.ScptError):
        api.run(waveforms=None)


def test_polarization_has_its_names_and_arguments():
    assert {*POLARIZATION_FUNCTIONS, *POLARIZATION_OTHERS.split()} <= set(dir(polarization))
    for name, arguments in POLARIZATION_FUNCTIONS.items():
        assert_starts_with(getattr(polarization, name), arguments)


def test_travel_times_convert_between_delay_and_distance():
    curves = load_model(name_or_path="iasp91").at(10.0)
    delay_s = curves.delay(phase="S", distance_km=243.0)
    assert curves.distance(phase="S", delay_s=delay_s) == pytest.approx(243.0, abs=0.5)


def test_listen_has_its_arguments():
    assert_starts_with(listen, "address client_name state stopping ca_file")
