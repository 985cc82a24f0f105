"""Counts a station's templates, and finds those that cannot be read and the sites that lack any."""

from collections import Counter
from collections.abc import Iterator

from scpt.analysis.templates.places import is_at, place_of
from scpt.config.settings import StationSettings
from scpt.config.templates import read_template
from scpt.earth.expectation import can_expect
from scpt.model.errors import SettingsError
from scpt.model.sensors import Coordinates
from scptsetup.check import Finding


def check_templates(settings: StationSettings, coordinates: Coordinates | None) -> Iterator[str | Finding]:
    events, folder = [], settings.templates
    paths = (
        [folder.path / each.name for kind in (False, True) for each in folder.of(None, kind)]
        if folder
        else []
    )
    for path in paths:
        try:
            events.append(read_template(path).event)
        except SettingsError as error:
            yield Finding("warning", f"a template is not used: {error}")
    scanned = [site.id for site in settings.sites if site.continuous_matching]
    if not settings.azi.uses_templates:
        if events or scanned:
            yield Finding(
                "warning", "no template is used, as <azi> turns them off or chooses a papers' method"
            )
        return
    places = [
        place_of(site, coordinates, settings)
        for site in settings.sites
        if events and can_expect(site, coordinates)
    ]
    counts = Counter(place.site.id for place in places for event in events if is_at(event, place))
    if events:
        at_sites = "".join(f", {count} at {site_id}" for site_id, count in counts.most_common(12))
        yield f"templates: {len(events)}{at_sites}"
    for site_id in (each for each in scanned if not counts[each]):
        yield Finding("warning", f"site {site_id} asks for continuous matching, but has no template yet")
