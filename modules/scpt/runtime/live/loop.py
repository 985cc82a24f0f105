"""The loop of a live `scpt run`, and the parts of it that a module's loop shares."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

from scpt.config.settings import Configuration
from scpt.config.stations import with_new_templates
from scpt.formats.inventory import Inventory
from scpt.model.errors import DataError, ScptError
from scpt.model.events import Event
from scpt.model.health import Health, Message
from scpt.model.run_summary import RunSummary
from scpt.runtime.chain import Chain
from scpt.runtime.journal import Journal
from scpt.runtime.live.acquisition import Acquisition, check_rates, open_seedlink
from scpt.runtime.live.restart import RestartState
from scpt.runtime.os_signals import OsSignals
from scpt.sources.selection import Selection
from scpt.sources.urls import SeedLinkUrl, parse_url

TURN_S = 0.05
"""The longest that an idle loop waits, and so the most that it adds to a pick's delay."""
TEMPLATES_EVERY_S = 10.0
"""So often a live run looks whether the desk or a calibration has changed the templates."""

_EVERY_STATION = Selection()

_log = logging.getLogger(__name__)


def follow(
    url: str,
    chain: Chain,
    inventory: Inventory,
    summary: RunSummary,
    signals: OsSignals,
    selection: Selection = _EVERY_STATION,
    start: float | None = None,
    state: Path | None = None,
    reload: Callable[[], Configuration] | None = None,
    health_interval_s: float = 10.0,
    is_stored: Callable[[], bool] = lambda: True,
) -> Iterator[list[Message]]:
    """Yield the chain's messages of each turn, mostly none, until the process is told to stop.

    Messages count as delivered once the next turn is asked for, unless `is_stored` says that they are only in
    memory. With a journal file as `state`, the next start continues from it. Without one, a stop decides
    whatever was still waiting for data.
    """
    source = parse_url(url)
    if not isinstance(source, SeedLinkUrl):
        raise DataError(f"{source} is not a live feed; write slink://HOST:PORT")
    with Journal(state) as journal:
        restart = RestartState(journal, start, None, live=True)
        check_rates(chain.configuration, inventory, restart.beginning)

        def news(events: list[Event]) -> list[Message]:
            fresh = [event for event in events if restart.is_wanted(event) and not restart.is_repeat(event)]
            for event in fresh if state else ():
                journal.add_sent(event)
            return list(fresh)

        with closing(open_seedlink(source, chain, inventory, summary, selection, restart)) as feed:
            acquisition = Acquisition(feed, chain, inventory, summary, restart)
            reports, templates = Timer(health_interval_s), Timer(TEMPLATES_EVERY_S)
            while not signals.stopping.is_set():
                if signals.reload_asked() and reload:
                    reconfigure(lambda: (reload(), selection), chain, inventory, acquisition)
                if templates.is_due():
                    take_new_templates(chain)
                messages = news(acquisition.turn(TURN_S))
                if reports.is_due():
                    messages.append(Health("scpt", time.time(), acquisition.health()))
                yield messages
                restart.save(chain, feed.stations, now=signals.stopping.is_set())
                journal.commit(not state or is_stored())
            if not state:
                yield news(acquisition.finish())


def reconfigure(
    read: Callable[[], tuple[Configuration, Selection]],
    chain: Chain,
    inventory: Inventory,
    acquisition: Acquisition | None,
) -> Selection | None:
    """Reload the station files. Return the new selection, or None if they are faulty and the old stay."""
    try:
        configuration, selection = read()
        check_rates(configuration, inventory, time.time())
    except (ScptError, OSError) as error:
        _log.error("%s; the old settings stay", error)
        return None
    if acquisition:
        acquisition.reconfigure(configuration, selection)
    else:
        chain.reconfigure(configuration)
    for processor in chain.processors:
        if hasattr(processor, "configuration"):
            processor.configuration = configuration
    _log.info("read the station files again; stations with a file: %d", len(configuration.stations))
    return selection


def take_new_templates(chain: Chain) -> None:
    if (configuration := with_new_templates(chain.configuration)) is not chain.configuration:
        chain.reconfigure(configuration)


class Timer:
    """Is due soon after the start, when a feed has had a moment to connect, and then at even intervals."""

    def __init__(self, interval_s: float) -> None:
        self._interval_s = interval_s
        self._next = time.monotonic() + min(interval_s, 1.0)

    def is_due(self) -> bool:
        if due := time.monotonic() >= self._next:
            self._next = time.monotonic() + self._interval_s
        return due
