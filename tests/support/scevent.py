"""Conversations with scevent: played from tests/recorded/scevent, or held with a real one and recorded there.

A recording lists, for each thing that we send, what scevent answered. Playing it fails as soon as we send
anything else. To record them anew, run the tests with SEISCOMP_ROOT and SCPT_RECORD=1.
"""

import base64
import json
import os
import zlib
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from scpt.bus.scmp.client import Client
from scpt.bus.scmp.frames import Delivery, OutgoingMessage
from scpt.bus.seiscomp import notifiers
from scpt.bus.seiscomp.bulletin import BULLETIN_GROUPS
from scpt.bus.seiscomp.event_sync import SETTLE_S
from scpt.bus.seiscomp.policy import Policy
from scpt.bus.seiscomp.publisher import Publisher
from scpt.earth.geodesy import distance_and_azimuth
from scpt.earth.travel_times import load_model
from scpt.formats.seiscomp.markup import moment
from scpt.model.events import Alert, Arrival, Event, Evidence, Magnitude, Origin, Pick, Stage
from scpt.model.ids import derived_id, pick_id
from scpt.model.sensors import Coordinates
from support.messages import SENSOR, TIME
from support.scmaster import SeisComP
from support.wire import xml_message

RECORDED = Path(__file__).parents[1] / "recorded"
STATION = Coordinates(50.70, 29.22)
SITES = {
    "rivne": ("Рівненська АЕС <&>", Coordinates(51.327, 25.892)),
    "khmelnytskyi": ("Khmelnytskyi NPP", Coordinates(50.302, 26.649)),
    "chornobyl": ("Chornobyl NPP", Coordinates(51.389, 30.099)),
    "kaniv": ("Kaniv HPP", Coordinates(49.766, 31.470)),
    "zaporizhzhia": ("Zaporizhzhia NPP", Coordinates(47.511, 34.586)),
}
_QUIET_S = 1.0


def travel_s(coordinates):
    return round(load_model().at(0).time("P", distance_and_azimuth(STATION, coordinates).distance_km), 2)


def alerted(*sites, at=TIME, grade="strong", sensor=SENSOR):
    """Return scptmon's message for one signal that fits some sites."""
    p = Pick(pick_id(sensor, at), sensor, "HHZ", at, "P", Stage.MONITORED, "scptmon", station=STATION)
    evidence = Evidence(0.9, 0.8, 0.72, 286.2, 20.0, 286.0, 46.0, 46.0, 28.0, 3.0, 28.0)
    alerts = []
    for rank, site in enumerate(sites, 1):
        (name, coordinates), alert_id = SITES[site], derived_id(p.id, "site", site)
        arrivals = (
            Arrival(p.id, "Pn", round(distance_and_azimuth(STATION, coordinates).distance_km, 1), 100.0, 0.0),
        )
        origin = Origin(
            alert_id, at - travel_s(coordinates), coordinates.latitude, coordinates.longitude, 0.0, arrivals
        )
        alerts.append(
            Alert(alert_id, site, name, sensor, grade if rank == 1 else "possible", origin, evidence, rank)
        )
    return Event(derived_id(p.id, "event"), "scptmon", (p,), alerts=tuple(alerts))


def located(alert, ml=3.1, north_deg=0.1, kind="explosion"):
    """Return scptloc's message for the same signal, with an origin a little north of the best site."""
    at_site, name = alert.alerts[0].origin, derived_id(alert.picks[0].id, "origin")
    magnitude = Magnitude(derived_id(name, "ML"), ml, (), ())
    origin = replace(at_site, id=name, latitude=at_site.latitude + north_deg, magnitude=magnitude)
    return replace(alert, author="scptloc", origins=(origin,), type=kind)


def network_origin(name, site, at=TIME, phases=12, mode="automatic", status="", author="scautoloc@host"):
    """Return the message of a network's origin at a site, whose P reaches our station at a time."""
    coordinates = SITES[site][1]
    status = status and f"<evaluationStatus>{status}</evaluationStatus>"
    origin = (
        f'<Origin publicID="{name}"><time><value>{moment(at - travel_s(coordinates))}</value></time>'
        f"<latitude><value>{coordinates.latitude}</value></latitude><longitude><value>{coordinates.longitude}</value></longitude>"
        f"<depth><value>5</value></depth><quality><usedPhaseCount>{phases}</usedPhaseCount></quality>"
        f"<evaluationMode>{mode}</evaluationMode>{status}<creationInfo><agencyID>TEST</agencyID>"
        f"<author>{author}</author><creationTime>{moment(at)}</creationTime></creationInfo></Origin>"
    )
    return OutgoingMessage("LOCATION", notifiers.XML, xml_message(origin))


def network_magnitude(origin_id, kind, value, stations):
    magnitude = (
        f'<Magnitude publicID="{origin_id}/{kind}"><magnitude><value>{value}</value></magnitude>'
        f"<type>{kind}</type><stationCount>{stations}</stationCount></Magnitude>"
    )
    return OutgoingMessage("MAGNITUDE", notifiers.XML, xml_message(magnitude, parent=origin_id))


def journal_entry(event_id, action, value, sender="scolv@host"):
    entry = (
        f'<JournalEntry created="{moment(TIME)}" sender="{sender}" action="{action}" parameters="{value}">'
        f"<objectID>{event_id}</objectID></JournalEntry>"
    )
    return OutgoingMessage("EVENT", notifiers.XML, xml_message(entry, parent="Journaling"))


def packed(delivery):
    return [*delivery[:3], base64.b64encode(zlib.compress(delivery.body, 9)).decode()]


def unpacked(row):
    return Delivery(*row[:3], zlib.decompress(base64.b64decode(row[3])))


def _gist(message):
    """Say what a message asks of scevent. The rest of it may change without a new recording."""
    lines = []
    for operation, parent, kind, item in notifiers.read(message.content_type, message.body):
        if kind == "JournalEntry":
            lines.append(f"{item.get('action')}({item.get('parameters')}) on {item.findtext('{*}objectID')}")
        elif kind in ("Origin", "Magnitude"):
            status, phases = (
                item.findtext("{*}evaluationStatus"),
                item.findtext("{*}quality/{*}usedPhaseCount"),
            )
            lines.append(f"{operation} {kind} {item.get('publicID')}: {status}, {phases}")
        elif message.group == "EVENT" or kind == "OriginReference":
            lines.append(f"{operation} {kind} of {parent}: {item.findtext('{*}text')}")
    return lines


class Conversation:
    """scptmon and scptloc, or some of them, on a bus with scevent. Time passes only in `settle`."""

    def __init__(self, name, folder=None):
        """With a folder, a real scmaster and scevent run in it."""
        self._path, self._stack = RECORDED / "scevent" / f"{name}.jsonl", ExitStack()
        self.now, self.publishers, self.commands = TIME + 60, {}, []
        self.real = self._stack.enter_context(SeisComP(folder)) if folder else None
        self._turns = [] if folder else list(map(json.loads, self._path.read_text().splitlines()))
        if self.real:
            self.real.start_scmaster()
            self.real.start_scevent()
            self._client = self._stack.enter_context(Client(self.real.address, "test", ["EVENT"]))
            assert self._client.wait_connected(60)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stack.close()
        if self.real and os.environ.get("SCPT_RECORD"):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._path.write_text(
                "".join(json.dumps(turn, ensure_ascii=False) + "\n" for turn in self._turns)
            )

    def start(self, *modules, saved=(), **policy):
        for module in modules:
            self.publishers[module] = Publisher(module, Policy("TEST", **policy), saved)
            self.publishers[module].due(TIME - 600)

    @property
    def events(self):
        """As the last module to have started knows them. A real database must agree."""
        bulletin = list(self.publishers.values())[-1].bulletin
        events = sorted(
            (event for event in bulletin.events.values() if event.origin_ids), key=lambda each: each.id
        )
        if self.real:
            assert [_as_stored(event) for event in events] == self._stored()
        return events

    def publish(self, *events):
        for event in events:
            self.now += 1
            self._exchange(self.publishers[event.author].publish(event, self.now), event.author)
            for name, publisher in self.publishers.items():
                if name != event.author:
                    publisher.observe(event) if name == "scptloc" else publisher.event_sync.defer_to_locator()
            self._ask()

    def send(self, *messages):
        """Send as one of SeisComP's modules."""
        for message in messages:
            self._exchange([message], "")
            self._ask()

    def settle(self):
        for _ in range(3):
            self.now += SETTLE_S
            self._ask()

    def _ask(self):
        for _ in range(20):
            sent = [self._exchange(each.due(self.now), name) for name, each in self.publishers.items()]
            if not any(sent):
                return
        raise AssertionError("the requests do not end")

    def _exchange(self, messages, sender):
        if not messages:
            return False
        gist = [line for message in messages for line in _gist(message)]
        self.commands += gist if sender and messages[0].group == "EVENT" else []
        if self.real:
            self._client.publish_all(messages)
            assert self._client.flush(60)
            answers = list(iter(lambda: self._client.receive(_QUIET_S), None))
            self._turns.append({"sent": gist, "answers": list(map(packed, answers))})
        else:
            assert self._turns, f"the recording ends before {gist}"
            turn = self._turns.pop(0)
            assert gist == turn["sent"]
            answers = list(map(unpacked, turn["answers"]))
        heard = [Delivery(sender, *message) for message in messages if message.group in BULLETIN_GROUPS]
        for name, publisher in self.publishers.items():
            for delivery in (*(heard if name != sender else ()), *answers):
                publisher.bulletin.receive(delivery)
        return True

    def _stored(self):
        events = []
        for name, row in sorted(self.real.objects("Event").items()):
            texts = {each["type"]: each["text"] for each in self.real.children("EventDescription", name)}
            comments = [each["text"] for each in self.real.children("Comment", name)]
            origins = {each["originID"] for each in self.real.children("OriginReference", name)}
            fields = (row[key] or "" for key in ("preferredOriginID", "preferredMagnitudeID", "type"))
            events.append(
                (name, origins, *fields, texts["region name"], texts.get("earthquake name"), comments)
            )
        return events


def _as_stored(event):
    fields = event.preferred_id, event.magnitude_id, event.type, event.region, event.name or None
    return event.id, set(event.origin_ids), *fields, [event.alert_comment] if event.alert_comment else []
