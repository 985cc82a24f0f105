"""Synthetic repeats of a quarry's blast, 130 km from the station, with a watched plant beside it."""

from dataclasses import replace

import pytest

from scpt.model.routine import routine_fit_of
from scptmon.monitor import Monitor
from support.routine import repeat, templates_in
from support.synthetic_runs import messages_of, site_at

PLACE = 120, 130
QUARRY = site_at("quarry", *PLACE, routine=True, radius_km=3)
PLANT = site_at("plant", 129, 134, radius_km=2)
BLAST, LARGE, UNLIKE = (repeat(0, *how, place=PLACE) for how in ((1,), (10,), (1, 5)))


@pytest.fixture(scope="module")
def templates(tmp_path_factory):
    return templates_in(tmp_path_factory.mktemp("templates"), [repeat(-1, 3, place=PLACE)], magnitude=2.5)


def sent(record, *sites, **settings):
    return messages_of(record, Monitor(), sites=sites, **settings)


def fits(record, *sites, **settings):
    return list(map(routine_fit_of, sent(record, *sites, **settings)))


def test_the_monitor_alone_knows_the_size_from_its_first_message():
    assert {(fit.size, fit.basis) for fit in fits(BLAST, QUARRY)} == {("usual", "default")}
    assert {fit.size for fit in fits(LARGE, QUARRY)} == {"large"}
    assert {fit.size for fit in fits(LARGE, replace(QUARRY, usual_magnitude=3.2))} == {"usual"}


def test_the_limit_follows_from_the_sites_own_templates(tmp_path):
    small = templates_in(tmp_path, [repeat(-day, place=PLACE) for day in (1, 2, 3)], magnitude=1.0)
    assert {(f.size, f.limit, f.basis) for f in fits(BLAST, QUARRY, templates=small)} == {
        ("large", 1.5, "past")
    }


def test_with_no_response_only_a_match_gives_the_size(templates):
    record = replace(BLAST, sensor=replace(BLAST.sensor, response=None))
    assert fits(record, QUARRY)[-1].size == "unknown"
    last = sent(record, QUARRY, templates=templates)[-1]
    assert last.alerts[0].routine.magnitude == pytest.approx(2.0, abs=0.15)
    assert routine_fit_of(last).is_quiet


def test_a_match_plays_the_plant_down_in_every_message(templates):
    assert {(f.played_down, f.watched_sites) for f in fits(BLAST, QUARRY, PLANT, templates=templates)} == {
        (True, ("plant",))
    }


@pytest.mark.parametrize(
    ("record", "quarry", "plant"),
    [
        (UNLIKE, QUARRY, PLANT),
        (LARGE, QUARRY, PLANT),
        (BLAST, QUARRY, replace(PLANT, radius_km=17)),
        (BLAST, replace(QUARRY, working_hours="Mon-Fri 9-17 UTC"), PLANT),
    ],
    ids=["no match", "large", "the plant's rim is too near", "out of hours"],
)
def test_otherwise_the_plant_raises_the_alarm(templates, record, quarry, plant):
    last = fits(record, quarry, plant, templates=templates)[-1]
    assert (last.is_quiet, last.watched_sites) == (False, ("plant",))
    assert last.matched == (record is not UNLIKE)


def test_an_alert_waits_one_update_and_only_for_a_match_that_could_play_it_down(templates):
    def raised_s(record, quarry, plant=PLANT):
        messages = sent(record, quarry, plant, templates=templates)
        return next(a.raised_s for each in messages for a in each.alerts if a.site_id == "plant")

    assert raised_s(UNLIKE, replace(QUARRY, routine=False)) == 23.0
    assert raised_s(UNLIKE, QUARRY) == 32.7
    assert raised_s(UNLIKE, replace(QUARRY, usual_magnitude=1.0)) == 23.0
    assert raised_s(UNLIKE, QUARRY, replace(PLANT, radius_km=17)) == 23.0
