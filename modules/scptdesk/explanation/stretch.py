"""The stretch of one sensor's data that is to be explained, and the site that it is judged for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from scpt.config.settings import Configuration, StationSettings
from scpt.model.errors import SettingsError
from scpt.model.sensors import SensorId
from scpt.model.sites import Site
from scpt.model.waveforms import Block
from scpt.parsing.coordinates import parse_coordinate_pair
from scpt.parsing.spelling import quoted
from scpt.runtime.chain import Chain, Processor
from scptdesk.language.translation import _

SHORTEST_S, LONGEST_S = 10.0, 1800.0
"""The length of a stretch. The longest has 18,000 values in each curve, which a browser still draws."""


@dataclass(frozen=True, slots=True)
class Stretch:
    """`blocks` hold the stretch and, as far as there is any, the data that its results depend on."""

    sensor: SensorId
    start: float
    end: float
    blocks: Sequence[Block]
    settings: StationSettings
    site: Site | None

    def holds(self, time: float) -> bool:
        return self.start <= time < self.end

    def recorded_s(self, start: float, end: float) -> float:
        """Return how much was recorded between two times, without the gaps that were filled."""
        rated = ((each, each.sensor.rate_hz) for each in self.blocks if not each.filled)
        return sum(max(min(one.stop / hz, end) - max(one.first / hz, start), 0.0) for one, hz in rated)

    @property
    def has_data(self) -> bool:
        """Whether enough was recorded for a window and an onset."""
        return self.recorded_s(self.start, self.end) >= SHORTEST_S / 2

    @property
    def is_oriented(self) -> bool:
        """Whether the horizontals are north and east, in any part of the stretch."""
        spans = (
            (one.sensor, one.first / one.sensor.rate_hz, one.stop / one.sensor.rate_hz) for one in self.blocks
        )
        return any(sensor.oriented and start < self.end and end > self.start for sensor, start, end in spans)

    def watching(self, sites: Sequence[Site]) -> StationSettings:
        """Return the station's settings with these sites and the stretch's own."""
        own = [self.site] if self.site and self.site not in sites else []
        return replace(self.settings, sites=(*sites, *own))

    def replay(self, processors: Sequence[Processor], settings: StationSettings) -> None:
        chain = Chain(processors, Configuration({self.sensor[:2]: settings}))
        chain.summary.echo = False
        for block in self.blocks:
            chain.feed(block)
        chain.finish()


def find_site(text: str, settings: StationSettings) -> Site | None:
    """Return the site with an id or a name, or one at typed coordinates. With no text it is the first."""
    if not (text := text.strip()):
        return next(iter(settings.sites), None)
    by_name = {site.name.casefold(): site for site in settings.sites}
    if found := {site.id: site for site in settings.sites}.get(text) or by_name.get(text.casefold()):
        return found
    try:
        latitude, longitude = parse_coordinate_pair(text.replace(",", ", ") if text.count(",") == 1 else text)
    except ValueError:
        cause = _(
            "%(text)s is neither a site of this station nor a latitude and longitude.", text=quoted(text)
        )
        if settings.sites:
            cause += " " + _("Its sites: %(sites)s", sites=", ".join(site.id for site in settings.sites[:20]))
        raise SettingsError(cause) from None
    return Site(f"{latitude:g}, {longitude:g}", "", latitude, longitude)
