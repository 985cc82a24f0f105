import random
import re
from contextlib import suppress

import pytest

from scpt.bus.seiscomp import notifiers, recent
from scpt.bus.seiscomp.foreign import ForeignPicks
from scpt.bus.seiscomp.notifiers import BINARY, XML
from scpt.bus.seiscomp.policy import Agencies
from scpt.bus.seiscomp.publisher import Publisher
from scpt.formats.seiscomp import binary
from scpt.model import times
from scpt.model.errors import MessageError
from scpt.model.events import Bearing, Pick, Stage
from scpt.parsing.safe_xml import local_name
from support import stages
from support.caps import refusal_under_caps
from support.messages import SENSOR
from support.wire import BinaryMessage, mutations, recorded_messages, xml_message

PICK = """<Pick publicID="Pick#1&gt;a#2"><time><value>2020-01-16T10:00:42.125Z</value></time>
<waveformID networkCode="XX" stationCode="MALN" channelCode="HH"/><new>element</new>{}</Pick>"""
AMPLITUDE = """<Amplitude publicID="a"><type>{}</type><amplitude><value>2.08</value></amplitude>
<pickID>Pick#1&gt;a#2</pickID></Amplitude>"""


def read_all(messages):
    reader = ForeignPicks()
    return [event for message in messages for event in reader.read(message.content_type, message.body)]


def values(element):
    """Return an element's content, with numbers and times as such."""
    text = (element.text or "").strip()
    for read in (float, times.parse_iso):
        with suppress(ValueError, AttributeError):
            text = read(text)
    return local_name(element), dict(element.attrib), text, [values(child) for child in element]


@pytest.mark.reference
def test_every_binary_object_equals_its_xml_twin(reference_data):
    twins = (
        recorded_messages(reference_data, f"from-seiscomp-all-fields-{form}") for form in ("binary", "xml")
    )
    ours, theirs = (
        [(*n[:3], values(n.element)) for m in messages for n in notifiers.read(m.content_type, m.body)]
        for messages in twins
    )
    assert len(ours) == 11
    assert ours == theirs


@pytest.mark.reference
@pytest.mark.parametrize(("name", "count"), [("from-scautopick", 4), ("from-seiscomp-all-fields", 2)])
def test_binary_picks_and_amplitudes_give_the_events_of_their_xml_twins(reference_data, name, count):
    events, twins = (
        read_all(recorded_messages(reference_data, f"{name}-{form}")) for form in ("binary", "xml")
    )
    assert len(events) == count
    assert events[-1].amplitudes
    # scautopick ran once for each form, and its ids hold the time of the run
    ours, theirs = (re.sub(r"\b(id|pick_id)='[^']*'", "", repr(side)) for side in (events, twins))
    assert ours == theirs


@pytest.mark.reference
def test_a_recorded_pick_has_its_values(reference_data):
    _, event = read_all(recorded_messages(reference_data, "from-seiscomp-all-fields-binary"))
    (pick,), (amplitude,) = event.picks, event.amplitudes
    assert (pick.id, str(pick.sensor), pick.time) == ("example.P", "XX.MALN.00.BH", 1579168842.125)
    assert pick.bearing == Bearing(210.5, 4, None, None, 13.7, 1.5)
    assert (pick.time_sigma_s, amplitude.value) == pytest.approx((0.075, 0.12e6 / 2080))


@pytest.mark.parametrize("minor", range(7, 15))
def test_several_binary_picks_in_one_message_of_each_schema(minor):
    message = (
        BinaryMessage(3, minor).pick("a", density=minor >= 10).pick("s", phase="S").pick("b", 1_600_000_060)
    )
    first, second = ForeignPicks().read(BINARY, message.data)
    expected = Pick("a", SENSOR, "HHZ", 1_600_000_000.25, "P", Stage.FOREIGN, "аналітик", "AIC", 0.1)
    assert (first.picks, second.picks[0].id, second.time) == ((expected,), "b", 1_600_000_060.25)


def test_an_odd_id_stays_as_it_is_and_the_event_gets_a_safe_one():
    (event,) = ForeignPicks().read(XML, xml_message(PICK.format("")))
    assert (event.picks[0].id, event.picks[0].sensor, event.picks[0].phase) == ("Pick#1>a#2", SENSOR, "P")
    assert not set(event.id) & set("#>/")


@pytest.mark.parametrize(
    "part", ["<phaseHint>pP</phaseHint>", "<evaluationStatus>rejected</evaluationStatus>"]
)
def test_later_phases_and_rejected_picks_are_left_out(part):
    assert ForeignPicks().read(XML, xml_message(PICK.format(part))) == []


def test_a_repeated_pick_is_given_once_and_a_removed_one_not_at_all():
    reader, pick = ForeignPicks(), PICK.format("")
    sizes = [len(reader.read(XML, xml_message(pick, operation=name))) for name in ("remove", "add", "update")]
    assert sizes == [0, 1, 0]


def test_amplitudes_join_their_pick_in_our_units():
    reader = ForeignPicks()
    assert reader.read(XML, xml_message(AMPLITUDE.format("ML"))) == []
    (event,) = reader.read(XML, xml_message(PICK.format(""), AMPLITUDE.format("ML"), AMPLITUDE.format("Mwp")))
    assert [(a.type, a.value, a.unit) for a in event.amplitudes] == [("ML", pytest.approx(1000), "nm")]


def test_our_own_objects_are_recognised():
    messages = Publisher("scptazi").publish(stages.ANALYSED, 1.8e9)
    assert [message.group for message in messages] == ["LOCATION", "AMPLITUDE"]
    assert read_all(messages) == []


@pytest.mark.parametrize(
    ("content_type", "body", "kept", "cause"),
    [
        (BINARY, BinaryMessage(2).pick("a").notifier("Reading").data, 1, "class 'Reading'"),
        (BINARY, BinaryMessage(1, 15).pick("a").data, 0, "schema 0.15"),
        ("text/json", b"{}", 0, "type 'text/json'"),
    ],
    ids=["class", "version", "content type"],
)
def test_what_is_not_known_is_skipped_with_one_warning(caplog, content_type, body, kept, cause):
    reader = ForeignPicks()
    assert len(reader.read(content_type, body) + reader.read(content_type, body)) == kept
    assert caplog.text.count(cause) == 1


def fuzz(content_type, body, count):
    refused = 0
    for damaged in mutations(body, random.Random(4), count):
        try:
            ForeignPicks().read(content_type, damaged)
        except MessageError:
            refused += 1
    return refused


def test_damaged_messages_raise_only_message_errors():
    assert fuzz(BINARY, BinaryMessage(2).pick("a", density=True).pick("b").data, 2000) > 1000
    assert fuzz(XML, xml_message(PICK.format(""), AMPLITUDE.format("ML")), 1000) > 500


@pytest.mark.reference
def test_damaged_recordings_raise_only_message_errors(reference_data):
    for message in recorded_messages(reference_data, "from-seiscomp-all-fields-binary"):
        assert fuzz(BINARY, message.body, 200) > 50


@pytest.mark.parametrize(
    ("content_type", "body", "cause"),
    [
        (BINARY, BinaryMessage(binary.MAX_NOTIFIERS + 1).data, "the limit is 20,000"),
        (BINARY, BinaryMessage(1).notifier("Pick").data + b"\xff\xff\xff\x7f", "an end that comes too soon"),
        (XML, xml_message("<a>" * 100_000), "nested deeper than the limit"),
        (XML, xml_message("<a/>" * 2_000_000), "than the limit of 400,000"),
        (XML, b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
    ],
    ids=["count", "length", "nesting", "tags", "entities"],
)
def test_messages_past_a_limit_are_refused_quickly(tmp_path, content_type, body, cause):
    (tmp_path / "body").write_bytes(body)
    setup = f"from scpt.bus.seiscomp import notifiers; body = Path('{tmp_path}/body').read_bytes()"
    assert cause in refusal_under_caps(setup, f"list(notifiers.read({content_type!r}, body))", 100, 2)


def test_the_memory_of_picks_is_bounded(monkeypatch):
    monkeypatch.setattr(recent, "MAX_REMEMBERED", 2)
    reader = ForeignPicks()
    given = [len(reader.read(BINARY, BinaryMessage(1).pick(name).data)) for name in "abacca"]
    assert given == [1, 1, 0, 1, 0, 1]


@pytest.mark.parametrize(
    ("agencies", "taken"),
    [
        (Agencies(), 1),
        (Agencies(blocked=("UA",)), 0),
        (Agencies(allowed=("UA",)), 1),
        (Agencies(allowed=("RO",)), 0),
    ],
)
def test_seiscomps_lists_of_agencies_decide_whose_picks_are_taken(agencies, taken):
    assert len(ForeignPicks(agencies).read(BINARY, BinaryMessage(1).pick("Pick/1").data)) == taken
