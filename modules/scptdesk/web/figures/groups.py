"""A proposed routine source: its waveforms above one another, and the times of day of its events."""

from datetime import UTC, datetime

from scptdesk.incidents.proposal import Proposal, Traces
from scptdesk.language.times import utc, utc_and_local
from scptdesk.language.translation import _, current_locale
from scptdesk.web.figures.parts import (
    BLUE,
    INK,
    ORANGE,
    Figure,
    axis,
    figure,
    marks,
    note,
    panel,
    rule,
    trace,
)


def waveforms(proposal: Proposal, traces: Traces) -> Figure:
    s_delay_s, count = proposal.place.s_delay_s, len(traces.rows)
    layers = [rule(BLUE, 1, "dot", x=0), rule(ORANGE, 1, "dot", x=s_delay_s)]
    layers += [note("P", BLUE, "top", x=0, up=1), note("S", ORANGE, "top", x=s_delay_s, up=1)]
    for row, (time, samples) in enumerate(traces.rows):
        layers.append(trace(traces.start_s, traces.step_s, 0.55 * samples - row, INK))
        layers.append(note(utc(time)[:16], side="top left", across=1, y=0.05 - row))
    end_s = traces.start_s + traces.step_s * len(traces.rows[0][1])
    rows = axis(0.3 - count, 0.7, ticks=dict.fromkeys(range(0, -count, -1), ""))
    return figure([panel(axis(traces.start_s, end_s, _("seconds after P")), rows, layers)])


def local_times(proposal: Proposal) -> list[datetime]:
    return [
        datetime.fromtimestamp(each.time, UTC).astimezone(current_locale().zone) for each in proposal.members
    ]


def times_of_day(proposal: Proposal) -> Figure:
    times, clocks = [each.time for each in proposal.members], local_times(proposal)
    hours = [round(each.hour + each.minute / 60, 2) for each in clocks]
    # Times need more digits than `packed` keeps.
    events = marks([], [], "circle", BLUE, 7) | {
        "x": times,
        "y": hours,
        "tips": list(map(utc_and_local, times)),
    }
    margin_s = max(0.05 * (max(times) - min(times)), 3600)
    days = axis(min(times) - margin_s, max(times) + margin_s, "UTC", dates=True)
    title = _("local hour") if any(each.utcoffset() for each in clocks) else _("hour, UTC")
    return figure([panel(days, axis(0, 24, title, dict.fromkeys(range(0, 25, 6))), [events])])
