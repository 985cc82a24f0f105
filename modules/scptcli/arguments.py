"""Options and argument types that several subcommands share. It imports nothing slow."""

import argparse
import re
from dataclasses import replace
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING

from scpt.model.events import GRADES
from scpt.parsing.time_zones import parse_zone
from scptdesk.language.translation import LANGUAGES, Locale

if TYPE_CHECKING:
    from scptdesk.notifications.recipients import Recipient

_MAX_SECONDS = 86_400


def add_inventory(parser: argparse._ActionsContainer) -> None:
    described = "station metadata: a file, folder or FDSN service; repeatable"
    parser.add_argument("--inventory", action="append", default=[], metavar="FILE", help=described)


def add_retention(parser: argparse._ActionsContainer) -> None:
    described = "delete unconfirmed events after N days (0: never); the database remembers N"
    parser.add_argument("--keep-days", type=whole_number, metavar="N", help=described)


def add_locale(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("language and local time").add_argument
    add(
        "--language",
        choices=LANGUAGES,
        help="of pages and messages (default: en; on the desk, the browser's)",
    )
    described = "for the local time beside UTC, as Europe/Kyiv (default: this computer's)"
    add("--time-zone", type=time_zone, metavar="ZONE", help=described)


def locale_from(options: argparse.Namespace) -> Locale:
    return Locale(options.language or "en", options.time_zone)


def add_notifications(parser: argparse.ArgumentParser, is_drill: bool = False) -> None:
    """A drill sends only by incident, and raises no alarm for a silence."""
    group = parser.add_argument_group("notifications (need a database)")
    add_recipients(group)
    add = group.add_argument
    described = "for the three options above: a message for each alert, or by incident (default: %(default)s)"
    if is_drill:
        add("--messages", choices=("incident",), default="incident", help="a drill always sends by incident")
    else:
        add("--messages", choices=("alert", "incident"), default="alert", help=described)
    add(
        "--min-grade",
        choices=GRADES,
        default="possible",
        metavar="GRADE",
        help=f"the lowest grade to notify: {', '.join(GRADES)} (default: %(default)s)",
    )
    for name in ("on-alert", "webhook", "cap"):
        add(f"--{name}-grade", choices=GRADES, metavar="GRADE", help=f"the same, for --{name} only")
    described = "a site must be without data this long to raise the alarm (default: 30)"
    if not is_drill:
        add("--silence-after", type=seconds, default=30.0, metavar="SECONDS", help=described)
    add("--retries", type=whole_number, default=20, metavar="N", help="after a failed send (default: 20)")
    statuses = ("Actual", "Exercise", "Test")
    add("--cap-status", choices=statuses, default="Actual", help="the CAP status (default: Actual)")


def add_recipients(parser: argparse._ActionsContainer) -> None:
    """Add the options that say whom to send to, and how. `add_notifications` adds what and when."""
    add = parser.add_argument
    add("--recipients", type=Path, metavar="FILE", help="messengers and other recipients, with their routing")
    add("--desk-url", type=desk_url, metavar="URL", help="for links (default: the address of `scpt view`)")
    add("--send-timeout", type=seconds, default=30.0, metavar="SECONDS", help="for one send (default: 30)")
    add("--cap-sender", metavar="NAME", help="the CAP sender (default: scpt@HOSTNAME)")
    for flag, kind, metavar, described in (
        ("--on-alert", str, "COMMAND", "run this for each message, without a shell"),
        ("--webhook", str, "URL", "post each message here as JSON"),
        ("--cap", Path, "FOLDER", "write CAP 1.2 messages here"),
    ):
        add(flag, action="append", default=[], type=kind, metavar=metavar, help=described)


def recipients_from(options: argparse.Namespace, drill: str | None = None) -> list["Recipient"]:
    """Return the recipients that the options name, each once. One that could never work is refused now.

    A drill gives the beginning of its ids, and its recipients then get nothing else.
    """
    from scptdesk.notifications.recipients import cap_folder, command, webhook
    from scptdesk.notifications.recipients_file import Defaults, read_recipients

    grade, timeout_s, locale = options.min_grade, options.send_timeout, locale_from(options)
    cap = options.cap_sender, options.cap_status
    flagged = [
        *(command(line, options.on_alert_grade or grade, timeout_s) for line in options.on_alert),
        *(webhook(url, options.webhook_grade or grade, timeout_s) for url in options.webhook),
        *(cap_folder(folder, options.cap_grade or grade, *cap) for folder in options.cap),
    ]
    found = [replace(each, by_incident=options.messages == "incident", locale=locale) for each in flagged]
    if options.recipients:
        found += read_recipients(options.recipients, Defaults(grade, timeout_s, *cap, locale, bool(drill)))
    by_address = {each.address: replace(each, desk_url=options.desk_url, drill=drill) for each in found}
    return list(by_address.values())


def desk_url(text: str) -> str:
    """The error does not quote the address, which may hold a password."""
    if not re.fullmatch(r"https?://[^\s/?#@]+(/[^\s?#]*)?", text):
        raise argparse.ArgumentTypeError("give an address such as https://desk.example.org/, with no login")
    return f"{text.rstrip('/')}/"


def whole_number(text: str) -> int:
    if not text.isdecimal() or len(text) > 9:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 to 999999999")
    return int(text)


def seconds(text: str) -> float:
    try:
        if 0 < float(text) <= _MAX_SECONDS:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds above 0 and up to {_MAX_SECONDS}")


def time_zone(text: str) -> tzinfo:
    try:
        zone = parse_zone(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from error
    return zone.clocks or zone.rules


def port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"a port is a number from 0 to 65535, not {text!r}")
    return int(text)
