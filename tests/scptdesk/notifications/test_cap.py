from dataclasses import replace
from itertools import pairwise

import pytest
from lxml import etree

from scpt.model.events import Ellipse
from scptdesk.database import verdicts
from scptdesk.database.events import add_events
from scptdesk.incidents.announcement import Announcement, SilentSite
from scptdesk.incidents.area import PossibleArea, Sector
from scptdesk.notifications.cap import cap_message
from scptdesk.notifications.message import announcement_message, trial_message
from scptdesk.notifications.polygons import polygons_of
from support.desk import OFFICER, RIVNE, TIME, event
from support.inbox import Inbox

ELLIPSE = Ellipse(40.0, 20.0, 90.0)


def located(name="a"):
    whole = event(name, site=RIVNE, grade="strong")
    return replace(whole, origins=(replace(whole.origins[0], ellipse=ELLIPSE),))


def cap(message, status="Actual"):
    root = etree.fromstring(cap_message(message, "desk@example.org", status))
    return {etree.QName(each).localname: each.text for each in root.iter()}


def test_an_update_and_a_cancel_refer_to_the_messages_before_and_only_a_confirmation_is_observed(
    database, wait
):
    inbox = Inbox(database, desk_url="https://desk/")
    add_events(database, [located()])
    inbox.take()
    for site_id in ("rivne", None):
        wait(100)
        verdicts.judge(database, 1, site_id, OFFICER)
        inbox.take()
    first, update, cancel = found = list(map(cap, inbox.messages))
    assert [(each["msgType"], each["certainty"]) for each in found] == [
        *(("Alert", "Likely"), ("Update", "Observed"), ("Cancel", "Unknown"))
    ]
    names = [",".join(each[name] for name in ("sender", "identifier", "sent")) for each in found]
    assert ("references" in first, update["references"], cancel["references"].split()) == (
        False,
        names[0],
        names[:2],
    )
    assert names[1] == "desk@example.org,a.P.incident.2,2023-11-14T22:15:30-00:00"
    assert (first["language"], first["web"]) == ("en", "https://desk/incident?number=1")
    assert "responseType" not in cancel


@pytest.mark.parametrize("by_incident", [False, True])
def test_the_area_is_the_sources_and_an_exercise_is_one_whatever_the_status(database, by_incident):
    inbox = Inbox(database, prefix="exercise.", by_incident=by_incident)
    add_events(database, [located("exercise.a")])
    inbox.take()
    found = cap(inbox.last)
    corners = [tuple(map(float, pair.split(","))) for pair in found["polygon"].split()]
    assert (found["status"], found["certainty"], "circle" in found) == ("Exercise", "Likely", False)
    assert corners[0] == corners[-1]
    assert max(corners) == pytest.approx((51.53, 25.9), abs=0.01)


def test_neither_silence_nor_a_test_is_an_alert_of_a_seismic_event():
    silence = Announcement("scpt.1.no-data", "no-data", TIME, (SilentSite("rivne", "Rivne NPP", TIME),))
    found = cap(announcement_message(silence, None, TIME)), cap(trial_message(None, TIME))
    assert [(each["status"], each["category"], "area" in each) for each in found] == [
        *(("System", "Other", False), ("Test", "Other", False))
    ]


def signed_area(ring):
    return sum(x0 * y1 - x1 * y0 for (x0, y0), (x1, y1) in pairwise(ring)) / 2


@pytest.mark.parametrize(
    ("shape", "pieces"),
    [({"ellipse": ELLIPSE}, 2), ({"sector": Sector(90.0, 150.0, 100.0, 150.0)}, 3)],
    ids=["an ellipse", "a ring that is open to the west"],
)
def test_an_area_is_cut_at_the_antimeridian_and_loses_nothing(shape, pieces):
    (whole,) = polygons_of(PossibleArea(-17.0, 0.0, **shape))
    rings = polygons_of(PossibleArea(-17.0, 179.9, **shape))
    assert len(rings) == pieces
    assert all(ring[0] == ring[-1] and signed_area(ring) > 0 for ring in rings)
    assert all(abs(x1 - x0) < 1 and abs(x0) <= 180 for ring in rings for (x0, _), (x1, _) in pairwise(ring))
    assert sum(map(signed_area, rings)) == pytest.approx(signed_area(whole), rel=1e-3)


@pytest.mark.parametrize("pole", [90.0, -90.0])
def test_an_area_around_a_pole_holds_it(pole):
    (ring,) = polygons_of(PossibleArea(0.999 * pole, 10.0, Ellipse(111.7, 111.7, 0.0)))
    assert {(180.0, pole), (-180.0, pole)} <= set(ring)
    assert signed_area(ring) == pytest.approx(360, rel=0.02)
