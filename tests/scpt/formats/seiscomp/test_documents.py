import io
import random
import re
from dataclasses import replace

import pytest

from scpt.formats import quakeml
from scpt.formats.seiscomp import documents
from scpt.model.errors import MessageError
from scpt.model.events import Stage
from support import stages
from support.messages import full_event
from support.wire import mutations

FOREIGN = """<?xml version="1.0" encoding="{encoding}"?><!-- <quakeml> -->
<seiscomp xmlns="http://{host}-schema/0.{minor}" version="0.{minor}"><Inventory/><EventParameters>
<pick publicID="Pick#1&gt;BW(3,1,8)#2"><time><value>2020-01-16T10:00:42.0000Z</value></time>
  <novel a="b"><c/></novel>
  <waveformID networkCode="XX" stationCode="MALN" channelCode="HHZ"/>
  <methodID>RMHP(10)&gt;&gt;ITAPER(30)</methodID>
  <creationInfo><author>аналітик</author></creationInfo><comment><text>no id</text></comment></pick>
<pick publicID="later"><time><value>2020-01-16T10:01:12Z</value></time>
  <waveformID networkCode="XX" stationCode="MALN" channelCode="HHN"/></pick>
<origin publicID="o"><arrival><pickID>later</pickID><phase>S</phase></arrival></origin>
</EventParameters></seiscomp>"""


@pytest.mark.parametrize(
    "event", [full_event(), stages.PICKED, stages.ANALYSED, stages.ALERTED, stages.WHOLE]
)
def test_our_events_come_back_as_they_were_written(event):
    assert documents.loads(documents.dumps([event], "UA")) == [event]


def test_results_without_coordinates_come_back_and_make_no_origin_or_event():
    event = replace(stages.LOCATED, origins=(replace(stages.ORIGIN, latitude=None, longitude=None),))
    data = documents.dumps([event])
    assert not re.search(rb"<origin|<event", data)
    assert documents.loads(data) == [event]


def test_another_authors_pick_is_kept_but_not_written_as_a_pick():
    theirs = replace(stages.FIRST_P, id="Pick/1", time=stages.FIRST_P.time - 1, stage=Stage.FOREIGN)
    event = replace(stages.ANALYSED, picks=(theirs, *stages.ANALYSED.picks))
    data = documents.dumps([event])
    assert b'publicID="Pick/1"' not in data
    assert documents.loads(data) == [event]


def test_our_objects_from_the_database_are_grouped_by_their_p_pick():
    data = re.sub(
        rb"<comment><text>[^<]*</text><id>scpt-event</id></comment>", b"", documents.dumps([stages.WHOLE])
    )
    assert documents.loads(data) == [replace(stages.WHOLE, author="scptazi", type=None)]


@pytest.mark.parametrize("minor", range(7, 15))
def test_other_authors_documents_of_each_schema(minor):
    host = "geofon.gfz.de/ns/seiscomp" if minor >= 14 else "geofon.gfz-potsdam.de/ns/seiscomp3"
    encoding = ("UTF-8", "UTF-16", "windows-1251")[minor % 3]
    data = FOREIGN.format(minor=minor, host=host, encoding=encoding).encode(encoding)
    assert documents.is_seiscomp(data)
    (event,) = documents.loads(data)
    (pick,) = event.picks
    assert (pick.id, pick.stage, pick.author) == ("Pick#1>BW(3,1,8)#2", Stage.FOREIGN, "аналітик")
    assert quakeml.loads(quakeml.dumps([event])) == [event]


@pytest.mark.reference
def test_the_example_document(reference_data):
    (event,) = documents.loads((reference_data / "wire/all-fields.scml").read_bytes())
    assert ([pick.id for pick in event.picks], event.amplitudes[0].id) == (["example.P"], "example.A")


def test_obspy_reads_what_we_write():
    from obspy import read_events

    (event,) = read_events(io.BytesIO(documents.dumps([stages.WHOLE])))
    origin = event.preferred_origin()
    assert (event.event_type, event.preferred_magnitude().mag, len(event.picks)) == ("explosion", 3.1, 2)
    assert (origin.depth, origin.origin_uncertainty.max_horizontal_uncertainty) == (5000, 40_000)


def test_quakeml_is_told_apart():
    data = quakeml.dumps([stages.PICKED])
    assert not documents.is_seiscomp(data)
    with pytest.raises(MessageError, match="starts with <quakeml>, not <seiscomp>"):
        documents.loads(data)


def test_damaged_documents_raise_only_message_errors():
    refused = 0
    for damaged in mutations(documents.dumps([full_event()]), random.Random(5), 1500):
        try:
            documents.loads(damaged)
        except MessageError:
            refused += 1
    assert 750 < refused < 1500
