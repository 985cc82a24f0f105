from dataclasses import replace

import pytest

from scpt.config.calibration import Calibration, LearnedSite, Sector
from scpt.config.settings import AziSettings, StationSettings
from scpt.config.weights import SHIPPED, read_weights
from scpt.earth.geodesy import destination
from scpt.formats.catalogue import CatalogueEvent
from scpt.model.errors import SettingsError
from scpt.model.limits import MAX_KEPT_EVENTS
from scpt.model.sensors import Setup
from scpt.model.sites import Site
from scptlearn.calibration.from_events import learn_from_events
from scptlearn.calibration.history import History, added, revised, withdrawn, without_void
from scptlearn.calibration.history_file import history_path, read_histories, write_histories
from scptlearn.calibration.known_events import seen_from
from scptlearn.calibration.sensor_events import with_catalogue
from support.measurements import COORDINATES, estimates_at, observed

SETUP = Setup((1, 0, 0, 0, 1, 0, 0, 0, 1), 1e9)
SITE = Site("north", "", *destination(COORDINATES, 200, 0)[:2], depth_km=10, radius_km=40)
SETTINGS = StationSettings("XX", "MALN", sites=(SITE,))
EVENTS = tuple(replace(observed(n, 40 * n, ml=3.0, nm=500.0), setup=SETUP) for n in range(6))
VERDICT = replace(EVENTS[0], known=replace(EVENTS[0].known, site_id="north", type="explosion"))


def stored(folder, settings):
    history = History(EVENTS, (VERDICT,), Calibration(distance_factor=1.1))
    write_histories(folder, SETTINGS, {".BH": history})
    return read_histories(folder, settings)[".BH"]


def test_file_gives_back_what_was_measured(tmp_path):
    history, remarks = stored(tmp_path, SETTINGS)
    assert (remarks, history.inherited.distance_factor) == ([], 1.1)
    for read, written in zip(history.measurements, (*EVENTS, VERDICT), strict=True):
        assert replace(read, estimates=None) == replace(written, estimates=None)
        assert read.estimates.bands.tolist() == written.estimates.bands.tolist()


@pytest.mark.parametrize("cause", ["estimator", "weights"])
def test_other_estimator_or_weights_void_only_the_directions(tmp_path, cause):
    other = {
        "estimator": {"azi": AziSettings(estimator="covariance")},
        "weights": {"trained": replace(read_weights(SHIPPED), digest="other")},
    }
    history, (remark,) = stored(tmp_path, replace(SETTINGS, **other[cause]))
    assert "directions of 6" in remark
    assert cause in remark
    assert [(one.estimates, one.wood_anderson_nm) for one in history.catalogued] == [(None, 500)] * 6


def test_moved_site_voids_its_verdicts(tmp_path):
    history, (remark,) = stored(tmp_path, replace(SETTINGS, sites=(replace(SITE, latitude=53.0),)))
    assert (len(history.catalogued), history.confirmed) == (6, ())
    assert "verdicts of 1" in remark


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 2', "it has version 2"),
        ('"sensors"', '"censors"', "it is damaged"),
        ("500.0", '"much"', "wood_anderson_nm cannot be"),
        ("500.0", "-500.0", "is negative"),
        ("{", "", "Extra data"),
    ],
)
def test_damaged_file_is_refused(tmp_path, old, new, cause):
    stored(tmp_path, SETTINGS)
    path = history_path(tmp_path, "XX", "MALN")
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(SettingsError, match=f"known_events_XX_MALN.json: .*{cause}.*delete it"):
        read_histories(tmp_path, SETTINGS)


def test_other_gain_voids_only_the_amplitudes():
    history, (remark,) = without_void(History(EVENTS), [replace(SETUP, gain=2e9)])
    assert "amplitudes of 6" in remark
    assert all(one.estimates and one.wood_anderson_nm is None for one in history.catalogued)
    assert not without_void(History(EVENTS), [replace(SETUP, gain=None)])[1]


def test_event_that_is_given_again_replaces_itself():
    again = observed(2, 95)
    again = replace(again, pick=replace(again.pick, id="moved", time=again.pick.time + 0.4))
    assert [one.known.backazimuth_deg for one in added(EVENTS, [again])] == [0, 40, 95, 120, 160, 200]


def test_event_that_has_moved_away_from_its_pick_is_dropped():
    event = CatalogueEvent("a", 0.0, SITE.latitude, SITE.longitude, 10.0)
    known = seen_from(COORDINATES, event, SETTINGS)
    kept = (replace(EVENTS[0], known=known, pick=replace(EVENTS[0].pick, time=known.p_time)),)
    assert revised(kept, [event], COORDINATES, SETTINGS) == ([], set())
    assert revised(kept, [replace(event, time=20.0)], COORDINATES, SETTINGS) == ([], {"p0"})
    assert revised(kept, [replace(event, time=20.0, id="b")], COORDINATES, SETTINGS) == ([], set())
    (retyped,), _ = revised(kept, [replace(event, type="quarry blast")], COORDINATES, SETTINGS)
    assert retyped.known.type == "explosion"


def test_swarm_does_not_push_out_the_other_events():
    swarm = [observed(10 + n, 300) for n in range(MAX_KEPT_EVENTS)]
    expected = [*EVENTS, *swarm[len(EVENTS) :]]
    assert [one.pick.id for one in added(EVENTS, swarm)] == [one.pick.id for one in expected]


def test_database_takes_back_only_verdicts_of_its_own_time():
    assert withdrawn(EVENTS, {"p2", "p5"}, {"p2", "p3", "p5"}.__contains__) == {"p3", "p4"}
    assert withdrawn(EVENTS, set(), set().__contains__) == set()


def test_batch_from_a_wrong_catalogue_stays_out():
    wrong = [observed(10 + n, 0, delay_s=8) for n in range(8)]
    history, (row,) = with_catalogue(History(EVENTS), wrong, [], COORDINATES, SETTINGS)
    assert len(history.catalogued) == 6
    assert "only 0 of 8" in row.finding


RELEASED = Calibration(
    turn_deg=14.0,
    sectors=(Sector(0.0, 45.0, (5.0,) * 8, (1.0,) * 8),),
    distance_factor=1.03,
    magnitude_correction=0.1,
    sites={"north": LearnedSite(30, 1.0, 2.0, 40.0, 3.0)},
)


def relearned(count, reads_deg=-14.0, ml=3.4):
    """Learn from events in the south, which the station measures as ML 3.319."""
    misses = [(-1) ** n * (1 + n % 3) for n in range(count)]
    events = [
        observed(n, 180, estimates_at(180 + reads_deg + miss), 99.5, 12.5 + miss / 5, ml + miss / 10, 1000.0)
        for n, miss in enumerate(misses)
    ]
    return learn_from_events(events, SETTINGS, COORDINATES, RELEASED, protected=True)[0]


def test_corrections_of_an_old_file_outlast_a_small_batch():
    assert relearned(8) == RELEASED


def test_many_events_replace_only_what_they_can_judge():
    assert relearned(24, ml=3.8) == replace(RELEASED, distance_factor=1.0, magnitude_correction=0.48)


def test_few_events_can_refute_an_old_correction():
    learned = relearned(8, reads_deg=0.0)
    assert (learned.turn_deg, learned.sites, learned.magnitude_correction) == (0, {}, 0.1)
