"""`scpt notify`: sends a test message to each recipient, and says what became of it."""

import argparse
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING

from scptcli.arguments import add_locale, add_recipients, recipients_from

if TYPE_CHECKING:
    from scptdesk.notifications.recipients import Recipient


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recipients(parser)
    add = parser.add_argument
    add("--only", action="append", default=[], metavar="NAME", help="test just this recipient; repeatable")
    add("--config", type=Path, metavar="DIR", help="station files, to check the recipients' sites against")
    add_locale(parser)
    parser.set_defaults(messages="incident", cap_status="Test", min_grade="possible")
    parser.set_defaults(on_alert_grade=None, webhook_grade=None, cap_grade=None)


def run(options: argparse.Namespace) -> int:
    """Return 1 if any recipient did not take its message."""
    from scpt.config.stations import read_configuration
    from scptdesk.notifications.recipients import warn_of_unknown_sites

    if not (recipients := recipients_from(options)):
        options.usage_error("name the recipients with --recipients, --on-alert, --webhook or --cap")
    labels = [recipient.label for recipient in recipients]
    if not set(options.only) <= set(labels):
        options.usage_error(f"--only takes one of these names: {', '.join(labels)}")
    if options.config:
        files = read_configuration(options.config).stations.values()
        warn_of_unknown_sites(recipients, {site.id for station in files for site in station.sites})
    chosen = [recipient for recipient in recipients if recipient.label in (options.only or labels)]
    with ThreadPoolExecutor(len(chosen)) as pool:
        failures = list(pool.map(_failure, chosen))
    for recipient, failure in zip(chosen, failures, strict=True):
        print(f"{recipient.label}: {f'not sent: {failure}' if failure else 'sent'}")
    return 1 if any(failures) else 0


def _failure(recipient: "Recipient") -> str | None:
    from scptdesk.language.translation import using
    from scptdesk.notifications.message import trial_message
    from scptdesk.notifications.recipients import SendError

    with using(recipient.locale):
        message = trial_message(recipient.desk_url, time.time())
    try:
        recipient.send(message)
    except (SendError, OSError) as error:
        return str(error)
    return None
