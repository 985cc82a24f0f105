"""All of `scpt train` but the descent, which needs PyTorch: networks with known faults stand in for it."""

from dataclasses import replace

import numpy as np
import pytest

from scpt.analysis.fitted import fitted
from scpt.config.calibration import Calibration
from scpt.config.settings import Configuration, StationSettings
from scpt.config.weights import NETWORKS, SHIPPED, read_weights
from scpt.formats.catalogue import CatalogueEvent
from scpt.model.errors import DataError, ScptError
from scpt.sources.selection import Selection as Stations
from scptcli.main import main
from scptlearn.training.adaptation import job, output, trials
from scptlearn.training.adaptation.archive import Archive
from scptlearn.training.adaptation.scale import Scale
from scptlearn.training.adaptation.selection import FOLDS, Comparison, Selection, in_folds
from scptlearn.training.data.corpus import Corpus
from scptrun.job import Job
from support.archives import write_recording
from support.synthetic_runs import quake
from support.weights import deaf_onset, shipped_networks, with_layers

SOURCES = [quake(40 * n, 60 + 9 * n, 150 + 330 * n, snr=60) for n in range(6)]


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    return write_recording(tmp_path_factory.mktemp("archive"), SOURCES, 2100)


def archive_of(recording, late_s=0.0, source=None, **settings):
    catalogue = [CatalogueEvent("", s.time + late_s, s.latitude, s.longitude, s.depth_km) for s in SOURCES]
    configuration = Configuration({("XX", "MALN"): StationSettings("XX", "MALN", **settings)})
    asked = Job(
        [source or str(recording.waveforms)],
        [str(recording.inventory)],
        configuration,
        Stations(),
        None,
        None,
    )
    return Archive.open(asked, catalogue)


@pytest.fixture(scope="module")
def events(recording):
    return archive_of(recording).events()


def test_records_are_labelled_from_the_catalogue_as_the_sensor_sees_them(recording, events):
    truths = recording.records[0].truths
    for record, truth in zip(events, truths, strict=True):
        label = record.waveform.labels[0]
        assert record.start + label.p_s == pytest.approx(truth.p_time, abs=0.3)
        assert label.s_s - label.p_s == pytest.approx(truth.s_time - truth.p_time, rel=0.03)
    turned = archive_of(recording, calibrations={".BH": Calibration(turn_deg=30)}).events()
    assert [round(each.waveform.labels[0].backazimuth_deg) for each in turned[1:3]] == [10, 50]


def test_an_sds_archive_gives_the_records_that_files_do(recording, events, tmp_path):
    for trace in recording.records[0].stream():
        day, channel = trace.stats.starttime, trace.stats.channel
        folder = tmp_path / f"{day.year}/XX/MALN/{channel}.D"
        folder.mkdir(parents=True)
        trace.write(str(folder / f"{trace.id}.D.{day.year}.{day.julday:03}"), "MSEED")
    found = archive_of(recording, source=f"sdsarchive://{tmp_path}").events()
    assert [each.waveform.labels for each in found] == [each.waveform.labels for each in events]


def test_noise_is_taken_only_where_the_catalogue_has_no_event(recording, monkeypatch):
    monkeypatch.setattr("scptlearn.training.adaptation.archive.NOISE_S", 300.0)
    archive, rng = archive_of(recording), np.random.default_rng(0)
    assert not archive.noise(rng)
    archive.catalogue = [archive.catalogue[0], archive.catalogue[-1]]
    assert sorted(round(each.start - SOURCES[0].time) for each in archive.noise(rng)) == [600, 900, 1200]


def test_a_catalogue_with_the_wrong_times_gives_too_little_and_says_why(recording):
    with pytest.raises(
        DataError, match=r"too little to train on: 0 records.* 6 show no P at the catalogue's"
    ):
        job.read_records(archive_of(recording, late_s=-60), 0)


def test_no_fold_learns_from_a_record_that_holds_one_of_its_events(events):
    held_out, marked = in_folds(events, [])
    assert [len(each) for each in held_out] == [2, 2, 2]
    for fold, own in enumerate(held_out):
        times = [each.start + each.waveform.labels[0].p_s for each in own]
        free = [each for each in marked if not each.waveform.folds & 1 << fold]
        assert free
        assert not any(0 <= time - each.start <= each.waveform.duration_s for each in free for time in times)


def test_a_gain_at_many_stations_of_one_event_is_not_clear():
    before, after = np.zeros((60, 5)), np.repeat([1.0, 0.0], (10, 50))[:, None] * np.ones(5)
    assert Comparison(before, after, np.arange(60) % 6).gains(trials.PICKED)
    assert not Comparison(before, after, np.arange(60) // 10).gains(trials.PICKED)


def test_networks_that_merely_score_higher_are_put_back_on_the_scale():
    rng, usual = np.random.default_rng(0), shipped_networks()
    corpus = Corpus([], rng)
    scale = Scale([job._records([corpus.disturbed(rng) for _ in range(25)])], usual, fitted())
    assert scale.fitted(usual) == fitted()
    eager = scale.fitted(usual | {"onset": with_layers("onset", last_bias=lambda bias: bias + 2)})
    assert eager.first_offset == pytest.approx(fitted().first_offset - 2 * fitted().first_gain, abs=0.5)


def outcome_of(events, usual, tuned, simulated=None):
    scale = Scale([], usual, fitted())
    return Selection(
        usual, fitted(), tuned, in_folds(events, [])[0], simulated or events, scale, map, 0
    ).outcome()


def test_only_a_network_that_gains_is_kept_and_written(events, tmp_path):
    good = shipped_networks()
    outcome = outcome_of(events, good | {"onset": deaf_onset()}, [good] * (FOLDS + 1))
    assert (set(outcome.rejected), outcome.networks) == ({"direction", "source"}, good)
    text = "\n".join(output.report(job.Records(events, []), {}, outcome))
    assert "0.0%" in text
    for _ in range(2):
        output.write_folder(tmp_path / "weights", outcome, text)
    assert read_weights(tmp_path / "weights").scales == read_weights(SHIPPED).scales
    assert [path.name for path in tmp_path.iterdir()] == ["weights"]


def test_nothing_is_kept_if_nothing_gains(events):
    good = shipped_networks()
    outcome = outcome_of(events, good, [good | {"onset": deaf_onset()}] * (FOLDS + 1))
    assert (set(outcome.rejected), outcome.networks) == (set(NETWORKS), None)
    assert "nothing is written" in list(output.report(job.Records(events, []), {}, outcome))[-1]


def test_a_network_that_takes_distant_sources_for_regional_ones_is_not_kept(events):
    good = shipped_networks()
    never_regional = with_layers("source", answers_bias=lambda bias: bias - 99 * (np.arange(len(bias)) == 2))
    labels = [(replace(each.waveform.labels[0], s_s=None),) for each in events]
    distant = [
        replace(one, waveform=replace(one.waveform, labels=own))
        for one, own in zip(events, labels, strict=True)
    ]
    outcome = outcome_of(events, good | {"source": never_regional}, [good] * (FOLDS + 1), distant)
    assert outcome.alone["source"].gains(trials.DISTANCE)
    assert (outcome.rejected["source"], outcome.networks) == ("forgets other sources", None)


def test_a_folder_with_other_files_is_not_replaced(tmp_path):
    (tmp_path / "station_XX_MALN.xml").touch()
    for path, cause in (tmp_path, "a folder of its own"), (SHIPPED, "starts from"):
        with pytest.raises(ScptError, match=cause):
            output.check_folder(path)


def test_the_command_needs_pytorch_and_enough_events(recording, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("os.environ", {})
    (tmp_path / "events.csv").write_text("time,latitude,longitude\n2001-01-01T00:00:00,50,30\n")
    call = [*recording.arguments, "--catalog", str(tmp_path / "events.csv"), "-o", str(tmp_path / "weights")]
    assert main(["train", *call]) == 1
    error = capsys.readouterr().err
    assert "needs PyTorch" in error or "no event of the catalogue falls into the data" in error
    assert not (tmp_path / "weights").exists()


def test_tuning_moves_each_network_a_little_and_follows_the_seed(events, monkeypatch):
    pytest.importorskip("torch")
    from scptlearn.training.adaptation import tuning
    from scptlearn.training.adaptation.scale import weights_of

    monkeypatch.setattr(tuning, "STEPS", 20)
    rng, usual = np.random.default_rng(0), shipped_networks()
    tables = Corpus(events, rng).examples(30, rng)
    once, again = (weights_of(tuning.tuned(tables, usual, True, 0, 0), fitted()).arrays for _ in range(2))
    for name, arrays in read_weights(SHIPPED).arrays.items():
        assert 0 < max(abs(once[name][key] - old).max() for key, old in arrays.items()) < 0.05
        assert all(np.array_equal(once[name][key], again[name][key]) for key in arrays)
