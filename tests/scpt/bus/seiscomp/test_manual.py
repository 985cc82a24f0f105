"""What a review on the desk asks of scevent, in the states that its recorded answers lead to."""

from dataclasses import replace

from scpt.bus.scmp.frames import Delivery
from scpt.bus.seiscomp import notifiers
from scpt.bus.seiscomp.bulletin import Bulletin
from scpt.bus.seiscomp.event_sync import SETTLE_S
from scpt.bus.seiscomp.manual import ManualOrigins
from scpt.bus.seiscomp.policy import Policy
from scpt.model.events import Arrival, Magnitude
from support.messages import TIME
from support.scevent import Conversation, alerted, journal_entry, located, network_origin
from support.wire import xml_message

RIVNE = alerted("rivne")
AUTOMATIC = located(RIVNE)
P = replace(RIVNE.picks[0], id=f"{RIVNE.picks[0].id}.review1", manual=True)
ORIGIN = replace(
    AUTOMATIC.origins[0],
    id=f"{P.id}.origin",
    arrivals=(Arrival(P.id, "Pn"),),
    magnitude=Magnitude(f"{P.id}.origin.ML", 3.0, (), ()),
    manual=True,
)
REVIEWED = replace(
    AUTOMATIC,
    picks=(*AUTOMATIC.picks, P),
    origins=(ORIGIN, *AUTOMATIC.origins),
    type="earthquake",
    typed_by="Iryna",
    reviewed_by="Iryna",
)


class Desk:
    def __init__(self, bulletin, **policy):
        self.bulletin, self.origins, self.now = bulletin, ManualOrigins(Policy("TEST", **policy)), TIME
        self.sent = self.origins.publish(REVIEWED, [], bulletin, TIME, TIME)

    def hear(self, group, content_type, body):
        self.bulletin.receive(Delivery("other", group, content_type, body))

    def hear_of_event(self, preferred_id):
        event = f'<Event publicID="e"><preferredOriginID>{preferred_id}</preferredOriginID></Event>'
        self.hear("EVENT", notifiers.XML, xml_message(event))

    def asked(self):
        """Return the origin's statuses and the commands, since the last call."""
        for _ in range(2):
            self.sent += self.origins.due(self.bulletin, self.now)
            self.now += SETTLE_S
        read = [each for message in self.sent for each in notifiers.read(*message[1:])]
        self.sent = []
        statuses = {each.element.findtext("{*}evaluationStatus") for each in read if each.kind == "Origin"}
        entries = (each.element for each in read if each.kind == "JournalEntry")
        return statuses, {each.get("action"): each.get("parameters") for each in list(entries)[::-1]}


def listed_alert():
    with Conversation("an_alert_is_listed_with_its_site_grade_magnitude_and_type") as bus:
        bus.start("scptmon", "scptloc")
        bus.publish(RIVNE, AUTOMATIC)
        bus.settle()
    return bus


def test_in_our_own_event_the_review_is_preferred_with_its_type_and_scptloc_leaves_it_so():
    bus = listed_alert()
    desk, scptloc = Desk(bus.publishers["scptmon"].bulletin), bus.publishers["scptloc"]
    for message in desk.sent:
        assert not scptloc.bulletin.receive(Delivery("desk", *message)), "it would confirm the site"
    assert scptloc.bulletin.is_under_review(scptloc.bulletin.event_of(ORIGIN.id))
    wanted = {"EvType": "earthquake", "EvPrefMagType": "ML", "EvPrefOrgID": ORIGIN.id}
    assert desk.asked() == ({"reviewed"}, wanted)


def test_in_the_networks_event_the_review_is_only_reported():
    with Conversation("an_origin_of_many_stations_never_displaces_the_networks") as bus:
        bus.start("scptmon", "scptloc")
        bus.send(network_origin("Origin/1", "rivne", phases=10))
        bus.publish(RIVNE, replace(AUTOMATIC, origins=(replace(AUTOMATIC.origins[0], station_count=24),)))
        bus.settle()
    desk = Desk(bus.publishers["scptmon"].bulletin)
    assert desk.bulletin.event_of(ORIGIN.id).preferred_id == "Origin/1"
    assert desk.asked() == ({"reported"}, {})


def test_an_unknown_event_is_asked_for_and_is_given_up_to_a_later_origin_of_the_network():
    desk = Desk(Bulletin())
    assert desk.asked() == ({"reported"}, {"EvNewEvent": ""})
    desk.hear_of_event(ORIGIN.id)
    statuses, commands = desk.asked()
    assert (statuses, commands["EvType"]) == ({"reviewed"}, "earthquake")
    desk.hear(*network_origin("Origin/1", "rivne"))
    desk.hear("EVENT", notifiers.XML, xml_message("<OriginReference>Origin/1</OriginReference>", parent="e"))
    assert desk.asked() == ({"reported"}, {"EvPrefOrgID": "Origin/1"})


def test_an_operators_type_and_choice_of_origin_stay():
    bus = listed_alert()
    bulletin = bus.publishers["scptmon"].bulletin
    for choice in ("EvType", "quarry blast"), ("EvPrefOrgID", RIVNE.alerts[0].id):
        bulletin.receive(Delivery("scolv", *journal_entry(bus.events[0].id, *choice)))
    assert Desk(bulletin).asked()[1] == {}


def test_without_yielding_the_review_is_reviewed_at_once():
    assert Desk(Bulletin(), yields=False).asked()[0] == {"reviewed"}
