"""The rule for routine sites, and how the terminal, QuakeML and scolv show its outcome."""

from dataclasses import replace

import pytest

from scpt.bus.seiscomp.own_events import OwnEvent
from scpt.formats import comments
from scpt.model.events import Magnitude, Routine, SiteProbability
from scpt.model.routine import quiet_alerts, routine_fit_of, routine_of
from scptrun import table
from support.desk import SENSOR, event, joined
from support.routine import QUARRY, USUAL, at_quarry

KIEV = SENSOR._replace(station="KIEV")


def sized(whole, ml, minimum=None):
    ml, minimum = (None if each is None else Magnitude("m", each, (), ()) for each in (ml, minimum))
    origins = [
        replace(o, magnitude=ml, minimum_magnitude=minimum) for o in (*whole.origins, whole.alerts[0].origin)
    ]
    return replace(whole, origins=origins[:1], alerts=(replace(whole.alerts[0], origin=origins[1]),))


@pytest.mark.parametrize(
    ("ml", "minimum", "own", "size"),
    [
        (2.54, None, 3.0, "usual"),
        (2.56, None, 2.0, "large"),
        (None, None, 2.0, "usual"),
        (None, None, None, "unknown"),
        (None, 2.0, 2.0, "unknown"),
        (2.0, 3.0, None, "large"),
    ],
)
def test_size(ml, minimum, own, size):
    fit = routine_fit_of(sized(at_quarry(routine=replace(USUAL, magnitude=own)), ml, minimum))
    assert (fit.size, fit.is_quiet) == (size, size == "usual")


def test_one_large_past_event_does_not_raise_the_limit():
    assert routine_of(QUARRY, [1.0, 1.2, 4.0]) == Routine(1.7, "past")
    assert routine_of(QUARRY, [4.0, 4.0]) == Routine(2.5, "default")


def test_one_stations_match_rules_out_what_another_alerts_unless_that_matches_too():
    other = at_quarry("b", with_plant=True, sensor=KIEV)
    assert routine_fit_of(joined(at_quarry(matched=True), other)).played_down
    other = replace(other, alerts=(replace(other.alerts[1], matched=True),))
    assert not routine_fit_of(joined(at_quarry(matched=True), other)).is_quiet


def test_a_site_that_any_station_watches_is_watched():
    assert routine_fit_of(joined(at_quarry(), event("b", site=QUARRY, sensor=KIEV))) is None


def test_a_watched_site_that_the_stations_together_rule_out_raises_no_alarm():
    whole = at_quarry(with_plant=True)
    sites = SiteProbability("quarry", 0.9, "strong"), SiteProbability("rivne", 0.0)
    assert len(quiet_alerts(whole)) == 1
    assert len(quiet_alerts(replace(whole, origins=(replace(whole.origins[0], sites=sites),)))) == 2


@pytest.mark.parametrize(
    ("whole", "words", "label", "comment"),
    [
        (at_quarry(), ["ROUTINE"], "Probably routine: Granite quarry", "probably routine: Granite quarry"),
        (
            at_quarry(with_plant=True, matched=True),
            ["ROUTINE", "PLAYED"],
            "Probably routine: Granite quarry; played down: Rivne NPP",
            "probably routine: Granite quarry; matches a past event there; played down: rivne",
        ),
        (
            at_quarry(with_plant=True),
            ["ALERT", "ROUTINE"],
            "Alert: Rivne NPP (possible), Granite quarry (strong, routine)",
            "may be routine at Granite quarry, but a watched site fits too",
        ),
        (
            at_quarry(magnitude=3.0),
            ["ALERT"],
            "Alert: Granite quarry (strong, unusually large)",
            "unusually large for Granite quarry: above magnitude 2.5",
        ),
    ],
)
def test_only_an_alarm_looks_like_one(whole, words, label, comment):
    assert [line.split()[0] for line in table.lines(whole)][1:] == [*words, "NOTE"]
    assert OwnEvent.of(whole, True).label == label
    assert comments.of_event(whole)["routine"] == comment
