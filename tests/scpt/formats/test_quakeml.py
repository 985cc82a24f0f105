import io
import json
import math
import random
from dataclasses import replace

import numpy as np
import obspy
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from lxml import etree

from scpt.formats import plain_json, quakeml
from scpt.model import times
from scpt.model.errors import MessageError
from scpt.model.events import Event, Stage
from scpt.model.health import Health
from scpt.model.sensors import SensorId
from support.messages import (
    TIME,
    any_value,
    assert_references_hold,
    assert_valid_quakeml,
    full_event,
    p_pick,
)

FOREIGN = b"""<?xml version="1.0"?>
<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns="http://quakeml.org/xmlns/bed/1.2">
<eventParameters publicID="smi:example.org/all"><event publicID="smi:example.org/Event/1">
<!-- a remark --><pick publicID="smi:example.org/Pick/2"><time><value>2024-05-17T10:30:09+02:00</value></time>
  <waveformID networkCode="XX" stationCode="MALN" channelCode="HHN"/></pick>
<pick publicID="smi:example.org/Pick/1"><time><value>2024-05-17T08:30:00.25</value></time>
  <waveformID networkCode="XX" stationCode="MALN" locationCode="--" channelCode="HH"/>
  <phaseHint>Pg</phaseHint><polarity>undecidable</polarity><unknown/>
  <creationInfo><agencyID>EX</agencyID></creationInfo></pick>
<pick publicID="smi:example.org/Pick/3"><time><value>2024-05-17T08:29:00Z</value></time>
  <waveformID networkCode="XX" stationCode="MALN"/><evaluationStatus>rejected</evaluationStatus></pick>
<origin publicID="smi:example.org/Origin/1">
  <arrival><pickID>smi:example.org/Pick/2</pickID><phase>Sg</phase></arrival></origin>
</event><event publicID="smi:example.org/Event/2"/></eventParameters></q:quakeml>"""


def by_obspy(*events):
    return obspy.read_events(io.BytesIO(quakeml.dumps(events)), "QUAKEML")


def named(comments):
    return {str(comment.resource_id).rpartition("/")[2]: comment.text for comment in comments}


def test_an_event_with_every_field_set_is_valid_and_comes_back_equal():
    data = quakeml.dumps([full_event()])
    assert_valid_quakeml(data)
    assert quakeml.loads(data) == [full_event()]


@settings(max_examples=30, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
@given(any_value(Event), any_value(Health))
def test_any_message_is_valid_and_comes_back_equal(event, health):
    data = quakeml.dumps([health, event])
    assert_valid_quakeml(data)
    assert quakeml.load_messages(data) == [health, event]
    assert quakeml.loads(data) == [event]


@pytest.mark.parametrize("note", ['a "quoted"\n\\ Малин', "an undecodable \udcff byte"])
def test_the_json_of_comments_is_that_of_the_standard_library(note):
    origin = replace(full_event().origins[0], time=np.float64(2.5), station_count=np.int64(2))
    event = replace(full_event(), note=note, origins=(origin,))
    expected = json.dumps(plain_json.encode(event), ensure_ascii=False, separators=(",", ":"))
    assert plain_json.text_of(event) == expected


def test_a_value_that_is_no_number_leaves_the_json_valid():
    assert plain_json.text_of({"snr": math.nan, "threshold": math.inf}) == '{"snr":null,"threshold":null}'


def test_obspy_finds_each_value_in_its_field_and_unit():
    catalog = by_obspy(full_event())
    assert_references_hold(catalog)
    event = catalog[0]
    origin, pick = event.preferred_origin(), event.picks[0]
    assert (event.event_type, event.event_type_certainty) == ("explosion", "suspected")
    assert pick.time == obspy.UTCDateTime("2024-05-17T08:30:00.25")
    assert pick.waveform_id.get_seed_string() == "XX.MALN..HHZ"
    assert (pick.backazimuth, pick.backazimuth_errors.uncertainty) == (205.3, 6.5)
    assert (pick.horizontal_slowness, pick.polarity) == (13.7, "negative")
    assert (origin.latitude, origin.longitude, origin.depth) == (45.9, 26.1, 145_100)
    assert origin.origin_uncertainty.max_horizontal_uncertainty == 120_300
    assert origin.origin_uncertainty.confidence_level == 90
    assert origin.arrivals[0].distance == pytest.approx(589.1 / 111.195)
    assert (event.amplitudes[0].generic_amplitude, event.amplitudes[0].unit) == (1.2345e-6, "m")
    assert (event.preferred_magnitude().mag, event.preferred_magnitude().magnitude_type) == (4.1, "ML")


def test_an_alert_is_an_origin_after_the_located_one_with_its_site_and_grade():
    located, alert = (named(origin.comments) for origin in by_obspy(full_event())[0].origins)
    assert "site" not in located
    assert (alert["site"], alert["grade"]) == ("vrancea", "strong")


def test_with_no_coordinates_there_is_no_origin_and_the_site_stands_on_the_event():
    event = full_event()
    nowhere = replace(event.origins[0], latitude=None, longitude=None)
    event = replace(event, origins=(nowhere,), alerts=(replace(event.alerts[0], origin=nowhere),))
    catalog = by_obspy(event)
    assert_references_hold(catalog)
    assert not catalog[0].origins
    assert named(catalog[0].comments)["site"] == "vrancea"
    assert quakeml.loads(quakeml.dumps([event])) == [event]


@pytest.mark.parametrize(
    "name",
    [
        "Pick#20240517#12",
        "BW(4,1,10)>>STALTA(2,80)",
        "/a b/ї~41%41",
        "smi:scpt/x",
        "smi:a.org/1#2#3",
        "smi:a.org/b&c",
    ],
)
def test_odd_ids_stay_valid_with_their_references(name):
    event = full_event()
    origin = replace(event.origins[0], arrivals=(replace(event.origins[0].arrivals[0], pick_id=name),))
    amplitude = replace(event.amplitudes[0], pick_id=name)
    event = Event("e", "scptloc", (p_pick(name, method=name),), (amplitude,), (origin,))
    assert_valid_quakeml(quakeml.dumps([event]))
    assert_references_hold(by_obspy(event))
    assert quakeml.loads(quakeml.dumps([event])) == [event]


def test_numpy_numbers_are_written_as_numbers():
    pick = p_pick(time=np.float64(TIME), snr=np.float32(2.5), time_sigma_s=np.float64(0.1), distant=np.True_)
    event = Event("e", "scptpick", (pick,))
    assert quakeml.loads(quakeml.dumps([event])) == [event]


def test_foreign_picks_keep_their_ids_and_an_s_follows_its_p():
    (event,) = quakeml.loads(FOREIGN)
    p, s = event.picks
    assert (p.id, p.time, p.phase, p.author, p.polarity) == ("smi:example.org/Pick/1", TIME, "Pg", "EX", None)
    assert (s.time, s.phase, s.parent_id) == (TIME + 8.75, "Sg", p.id)
    assert {(pick.stage, pick.sensor) for pick in (p, s)} == {
        (Stage.FOREIGN, SensorId("XX", "MALN", "", "HH"))
    }
    assert str(by_obspy(event)[0].picks[0].resource_id) == "smi:example.org/Pick/1"


def test_our_event_survives_being_saved_by_obspy():
    file = io.BytesIO()
    by_obspy(full_event()).write(file, "QUAKEML")
    assert quakeml.loads(file.getvalue()) == [full_event()]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"q:quakeml", b"seiscomp", "not QuakeML"),
        (b"2024-05-17T08:30:00.250Z", b"yesterday", r"line \d+: <pick>.*yesterday"),
        (b"<value>45.9<", b"<value>north<", "latitude/value must be a number"),
        (b'"v":1', b'"v":2', "version 2"),
        (b'"snr":12.5', b'"snr":NaN', "Pick.snr"),
        (b'"grade":"strong",', b"", "Alert lacks grade"),
        (b"<q:quakeml", b'<!DOCTYPE a [<!ENTITY b "c">]><q:quakeml', "(?i)entit|doctype"),
    ],
)
def test_a_bad_file_is_refused_by_name_and_cause(tmp_path, old, new, cause):
    path = tmp_path / "bad.xml"
    path.write_bytes(quakeml.dumps([full_event()]).replace(old, new))
    with pytest.raises(MessageError, match=cause) as refusal:
        quakeml.read(path)
    assert "bad.xml" in str(refusal.value)


def test_damaged_documents_raise_nothing_but_our_own_error():
    chance, refused = random.Random(1), 0
    for _ in range(400):
        root = etree.fromstring(quakeml.dumps([full_event()]))
        element = chance.choice(list(root.iter())[1:])
        if chance.random() < 0.3:
            element.getparent().remove(element)
        else:
            words = (element.text or "").split(":")
            words[chance.randrange(len(words))] = chance.choice(
                ["", "1e999", "[],", 'null,"x"', '{},"x"', "sNaN"]
            )
            element.text = ":".join(words)
        try:
            quakeml.loads(etree.tostring(root))
        except MessageError:
            refused += 1
    assert 20 < refused < 380


@given(st.floats(-2e9, 4e9))
def test_times_come_back_to_the_last_bit(time):
    assert times.parse_iso(times.iso(time)) == time


def test_a_leap_second_runs_into_the_next_minute():
    assert times.iso(times.parse_iso("2016-12-31T23:59:60.5Z")) == "2017-01-01T00:00:00.500Z"
