import io
from dataclasses import replace
from functools import reduce
from itertools import permutations

import obspy
import pytest

from scpt.formats import quakeml
from scpt.formats.seiscomp import documents
from scpt.model.collector import merged
from support import stages
from support.messages import assert_references_hold, assert_valid_quakeml
from support.revisions import CLIPPED, LARGE, LOWERED, RAISED, VERSIONS, WITHDRAWN


def by_obspy(event):
    data = quakeml.dumps([event])
    assert_valid_quakeml(data)
    catalog = obspy.read_events(io.BytesIO(data), "QUAKEML")
    assert_references_hold(catalog)
    return catalog[0]


def said(item):
    return {str(comment.resource_id).rpartition("/")[2]: comment.text for comment in item.comments}


@pytest.mark.parametrize("count", [2, 3, 4])
def test_the_version_that_read_most_stands_in_any_order_with_its_own_later_picks(count):
    for order in permutations(VERSIONS[:count]):
        assert reduce(merged, order) == VERSIONS[count - 1]


def test_the_final_picks_stand_beside_the_monitors_latest_in_any_order():
    for order in permutations((stages.PICKED, stages.ANALYSED, RAISED, LOWERED, WITHDRAWN)):
        event = reduce(merged, order)
        assert event.picks == (stages.FINAL_P, stages.S, WITHDRAWN.picks[1])
        assert event.alerts == WITHDRAWN.alerts


def test_of_versions_that_do_not_say_what_they_read_the_last_stands():
    early = replace(stages.ALERTED, alerts=(stages.EARLY_ALERT,))
    assert merged(stages.ALERTED, early).alerts == early.alerts


@pytest.mark.parametrize("event", [LARGE, *VERSIONS])
@pytest.mark.parametrize("form", [quakeml, documents])
def test_an_estimate_comes_back_whole_from_a_file(form, event):
    assert form.loads(form.dumps([event])) == [event]


def test_scripts_find_the_probability_the_withdrawal_and_the_stations_own_type():
    joint, single, standing, withdrawn = by_obspy(LARGE).origins
    assert ("type" not in said(joint), said(single)["type"]) == (True, "earthquake")
    assert (said(standing)["probability"], standing.evaluation_status) == ("0.62", None)
    assert "withdrawn" not in said(standing)
    assert said(withdrawn).items() >= {"site": "rivne-npp", "grade": "possible", "withdrawn": "true"}.items()
    assert withdrawn.evaluation_status == "rejected"


def test_a_withdrawn_alert_is_preferred_only_where_there_is_nothing_else():
    event = replace(LARGE, origins=(), alerts=LARGE.alerts[::-1])
    assert by_obspy(event).preferred_origin_id == "smi:scpt/scpt.rival"
    assert b"<preferredOriginID>scpt.rival<" in documents.dumps([event])
    assert by_obspy(WITHDRAWN).preferred_origin_id == "smi:scpt/scpt.rivne"


def test_the_lower_bound_is_preferred_only_where_there_is_no_ml():
    preferred = by_obspy(LARGE).preferred_magnitude()
    assert (preferred.magnitude_type, preferred.evaluation_status) == ("ML", None)
    clipped = replace(LARGE, origins=(CLIPPED,))
    bound = by_obspy(clipped).preferred_magnitude()
    assert (bound.magnitude_type, bound.mag, bound.evaluation_status) == ("Mmin", 6.2, "preliminary")
    assert bound.origin_id == "smi:scpt/scpt.o"
    assert b"<preferredMagnitudeID>scpt.min<" in documents.dumps([clipped])
