"""The table that `scpt run` prints: a row for each signal, with its alerts and joint origin below it."""

from collections.abc import Iterator

from scpt.formats.comments import papers_statistic
from scpt.model.events import Alert, Event, Match, Origin, Pick, Stage
from scpt.model.routine import in_words, quiet_alerts, routine_fit_of
from scpt.model.times import iso
from scpt.model.versions import best_first
from scptrun import formatting
from scptrun.formatting import degrees, magnitude_text, probability_text

_ROW = "{:22}  {:15} {:>9} {:>9} {:>7} {:>7} {:>8} {:>5} {:>4}  {}"
HEADING = _ROW.format(
    "P time (UTC)", "Sensor", "From", "S after", "Dist km", "Lat", "Lon", "Depth", "ML", "Remark"
)
_MAX_ALERTS = 5
"""The most that are listed for one signal; with a grid of sites there may be dozens."""


def lines(event: Event) -> Iterator[str]:
    for pick in event.picks:
        if pick.is_first_arrival:
            yield from signal_lines(event, pick)
    yield from joint_lines(event)


def joint_lines(event: Event) -> Iterator[str]:
    return (_printable(_joint_line(origin)) for origin in event.origins if origin.station_count > 1)


def signal_lines(event: Event, pick: Pick) -> Iterator[str]:
    """Yield a P pick's row, and below it the methods, if not the defaults, its match and the alerts."""
    origin = formatting.own_origin(event, pick)
    bearing = pick.bearing
    shear = next((s for s in event.picks if s.parent_id == pick.id and not s.phase.startswith("P")), None)
    row = _ROW.format(
        _clock(pick.time),
        str(pick.sensor),
        f"{degrees(bearing.backazimuth_deg)} ±{bearing.backazimuth_sigma_deg:<2.0f}" if bearing else "-",
        f"{shear.time - pick.time:.1f} {shear.phase:2}" if shear else "-",
        *_source_cells(origin),
        _remark(event, pick, origin),
    )
    yield _printable(row)
    if chosen := formatting.methods(event, pick, with_defaults=False):
        yield _printable(f"  METHODS {', '.join(chosen)}")
    if pick.match:
        yield _match_line(pick.match)
    alerts = best_first(alert for alert in event.alerts if _uses(alert.origin, pick))
    quiet = quiet_alerts(event)
    if quiet:
        alerts = tuple(sorted(alerts, key=lambda alert: (alert.withdrawn, alert.id in quiet)))
    yield from (_printable(_alert_line(alert, alert.id in quiet)) for alert in alerts[:_MAX_ALERTS])
    if len(alerts) > _MAX_ALERTS:
        yield f"  and {len(alerts) - _MAX_ALERTS} more alerts, which the QuakeML lists"
    if alerts and (fit := routine_fit_of(event)):
        yield _printable(f"  NOTE {in_words(fit)}")


def _source_cells(origin: Origin | None) -> list[str]:
    if origin is None:
        return ["-"] * 5
    values = origin.arrivals[0].distance_km, origin.latitude, origin.longitude, origin.depth_km
    return [*map(_cell, values, (0, 2, 2, 0)), formatting.short_magnitude(origin) or "-"]


def _remark(event: Event, pick: Pick, origin: Origin | None) -> str:
    if pick.stage is Stage.MONITORED:
        return "from the site monitor alone"
    if Stage.FOREIGN < pick.stage < Stage.FINAL:
        return "preliminary"
    if origin is None:
        return event.note or ("distant earthquake" if pick.distant else "")
    remarks = [magnitude_text(origin)] if _is_qualified(origin) else []
    if event.type == "explosion":
        remarks.append("suspected explosion")
    if origin.type and origin.type != (event.type or "undecided"):
        remarks.append(f"this station alone: {origin.type}")
    elif origin.type == "earthquake":
        remarks.append("earthquake")
    if origin.doubt:
        remarks.append(f"doubtful: {origin.doubt}")
    return "; ".join(remarks)


def _match_line(match: Match) -> str:
    past = match.template
    facts = [
        f"correlation {match.correlation:.2f} at {match.low_hz:.2g}–{match.high_hz:.2g} Hz",
        f"significance {match.significance:.0f} (threshold {match.threshold:.0f})",
    ]
    if match.magnitude is not None:
        facts.append(f"relative magnitude {match.magnitude:z.1f}")
    what = "event" if past.type == "undecided" else past.type
    return (
        f"  {'CLOSE ' * match.is_close}MATCH with the {what} of {_clock(past.time)[:16]}: {', '.join(facts)}"
    )


def _alert_line(alert: Alert, is_quiet: bool) -> str:
    evidence, site = alert.evidence, alert.site_name or alert.site_id
    facts = [] if alert.probability is None else [f"probability {probability_text(alert.probability)}"]
    if statistic := papers_statistic(evidence):
        facts.append(statistic)
    if evidence.measured_backazimuth_deg is not None:
        expected = f"{degrees(evidence.expected_backazimuth_deg)} ±{evidence.backazimuth_tolerance_deg:.0f}"
        facts.append(f"from {degrees(evidence.measured_backazimuth_deg)} (expected {expected})")
    if evidence.measured_delay_s is None:
        facts.append("no S seen")
    else:
        expected = f"{evidence.expected_delay_s:.1f} ±{evidence.delay_tolerance_s:.1f}"
        facts.append(f"{evidence.shear_phase} after {evidence.measured_delay_s:.1f} s (expected {expected})")
    if alert.withdrawn:
        return f"  WITHDRAWN {site}: {', '.join(facts)}"
    if _is_qualified(alert.origin):
        facts.append(magnitude_text(alert.origin))
    if alert.confirming_stations > 1:
        facts.append(f"seen by {alert.confirming_stations} stations")
    if alert.rivals:
        facts.append(f"fit {alert.rank} of {len(alert.rivals) + 1}")
    word = "ALERT" if not is_quiet else "ROUTINE" if alert.routine else "PLAYED DOWN"
    return f"  {word} {site} [{alert.grade}]: {', '.join(facts)}"


def _joint_line(origin: Origin) -> str:
    facts = [f"{_cell(origin.latitude, 2)} {_cell(origin.longitude, 2)}", f"depth {origin.depth_km:.0f} km"]
    if origin.ellipse:
        facts[0] += f" ±{origin.ellipse.major_km:.0f} km"
    if origin.magnitudes:
        facts.append(magnitude_text(origin))
    facts += (f"{site.site_id} {formatting.site_probability(site)}" for site in origin.sites[:_MAX_ALERTS])
    facts += [f"doubtful: {origin.doubt}"] if origin.doubt else []
    facts.insert(0, _clock(origin.time))
    return f"  JOINT origin of the {origin.station_count} stations above: {', '.join(facts)}"


def _is_qualified(origin: Origin) -> bool:
    """Tell whether the magnitude is more than a plain ML, and so needs words."""
    return any(each.provisional or each is origin.minimum_magnitude for each in origin.magnitudes)


def _uses(origin: Origin, pick: Pick) -> bool:
    return any(arrival.pick_id == pick.id for arrival in origin.arrivals)


def _clock(time: float) -> str:
    return iso(round(time, 2))[:22].replace("T", " ")


def _cell(value: float | None, decimals: int) -> str:
    return "-" if value is None else f"{value:z.{decimals}f}"


def _printable(line: str) -> str:
    """Blank control characters, so that a name from a file cannot move the cursor or add a line."""
    if not line.isprintable():
        line = "".join(character if character.isprintable() else " " for character in line)
    return line.rstrip()
