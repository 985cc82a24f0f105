"""Compares a database's unexplained signals with each other, and with the groups that were decided on."""

from scpt.config.settings import Configuration
from scpt.config.templates import Template
from scptdesk.database.connection import Database
from scptdesk.database.proposals import decisions
from scptdesk.incidents.proposal import Comparison, Proposal
from scptdesk.proposals.grouping import MIN_MEMBERS, groups_of, proposal_of, traces_of
from scptdesk.proposals.signals import located, template_of, unexplained

MAX_GROUPS = 8
_MAX_SPREAD, _NEAR_KM = 0.4, 2.0  # with an error above this share of the distance, there is no place to name
_ANCHORS, _MAX_ANCHORS = 4, 100  # of one decided group, and of one sensor


def compare(database: Database, configuration: Configuration) -> Comparison:
    """A group that is like one that was decided on is not proposed again."""
    decided = [each.proposal for each in decisions(database)]
    known = {member.pick_id for each in decided for member in each.members}
    groups, times = [], []
    for signals in unexplained(database, but=known):
        pick = signals[0].pick
        fresh = list(filter(None, (template_of(database, each, configuration) for each in signals)))
        times += [each.event.time for each in fresh]
        if len(fresh) < MIN_MEMBERS:
            continue
        anchors = _anchors(database, [each for each in decided if each.sensor == pick.sensor], configuration)
        for rows in groups_of(fresh + anchors):
            if max(rows) < len(fresh):
                group = [fresh[row] for row in rows]
                proposal = proposal_of(group, pick.station)
                if proposal.place.spread_km <= _MAX_SPREAD * proposal.place.distance_km + _NEAR_KM:
                    groups.append((proposal, traces_of(proposal, group)))
    groups.sort(key=lambda each: -len(each[0].members))
    return Comparison(groups[:MAX_GROUPS], len(times), min(times, default=None))


def _anchors(database: Database, decided: list[Proposal], configuration: Configuration) -> list[Template]:
    """Return some waveforms of each group, as far as the database still has them."""
    found = []
    for member in [member for each in decided for member in each.clearest[:_ANCHORS]][:_MAX_ANCHORS]:
        event = database.event_of_signal(member.pick_id)
        own = (each for each in located(database, event) if each.pick.id == member.pick_id) if event else ()
        found += [template_of(database, each, configuration) for each in own]
    return list(filter(None, found))
