"""What a recipient is, and three kinds of it. Each `send` tries once, and raises SendError if it fails."""

import json
import logging
import os
import re
import shlex
import shutil
import signal
import socket
import tempfile
import threading
from collections.abc import Callable, Collection, Iterable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from subprocess import PIPE, Popen, TimeoutExpired
from typing import BinaryIO
from urllib.parse import urlsplit

from scpt import __version__
from scpt.model.errors import ScptError, SettingsError
from scpt.model.events import Grade
from scpt.model.ids import id_safe
from scpt.system.files import replace_file
from scpt.system.full_disk import is_no_room
from scptdesk.language.translation import Locale
from scptdesk.notifications.cap import FORBIDDEN, cap_message
from scptdesk.notifications.notification import Notification, id_of

_MIN_SECRET_LENGTH = 6

_log = logging.getLogger(__name__)


class SendError(ScptError):
    """A recipient did not accept a notification, or did not say whether it has."""

    def __init__(self, cause: str, may_have_arrived: bool = False) -> None:
        super().__init__(cause)
        self.may_have_arrived = may_have_arrived


@dataclass(frozen=True, slots=True)
class Recipient:
    address: str = field(repr=False)
    """Identifies the recipient across restarts. It may hold a secret: never show or store it."""
    label: str
    min_grade: Grade
    send: Callable[[Notification], None] = field(repr=False)
    exercises: bool = False
    """It has asked for exercises, besides what is real."""
    drill: str | None = None
    """A drill's own command has named it. It gets only the exercises whose ids begin with this."""
    locale: Locale = field(default_factory=Locale)
    by_incident: bool = False
    """Otherwise it gets a notification of version 1 for each alert, and the fields below do not apply."""
    desk_url: str | None = None
    sites: frozenset[str] = frozenset()
    """Empty for all sites."""
    min_magnitude: float | None = None
    routine: bool = False
    """It is told of routine events too."""
    silence: bool = True
    """It gets the announcements."""
    remind_after_s: float | None = None
    reminders: int = 3
    only_reminders: bool = False
    """It first hears of an incident by a reminder, as an escalation."""


def warn_of_unknown_sites(recipients: Iterable[Recipient], known: Collection[str]) -> None:
    for recipient in recipients if known else ():
        for site_id in sorted(recipient.sites.difference(known)):
            # A line with a wrong indent continues the value above it, so only what looks like an id is shown.
            named = repr(site_id) if re.fullmatch(r"[\w.-]{1,32}", site_id) else "one of its sites"
            _log.warning("%s: no station file has %s as a site's id", recipient.label, named)


def command(
    line: str,
    min_grade: Grade,
    timeout_s: float,
    where: str = "--on-alert",
    environment: Mapping[str, str] | None = None,
) -> Recipient:
    """`where` names the setting in an error."""
    try:
        arguments = shlex.split(line)
    except ValueError as error:
        raise SettingsError(f"{where}: {str(error).lower()}") from None
    program = arguments[0] if arguments else ""
    if not shutil.which(program):
        named = repr(program) if re.fullmatch(r"[\w./-]*", program) else "its first word"
        raise SettingsError(f"{where}: {named} is not a program that can be run")
    variables = dict(environment or {})
    address = shlex.join([*(f"{name}={value}" for name, value in sorted(variables.items())), *arguments])
    send = partial(_run, arguments, variables, timeout_s)
    return Recipient(f"command {address}", f"command {Path(program).name}", min_grade, send)


def webhook(url: str, min_grade: Grade, timeout_s: float, where: str = "--webhook") -> Recipient:
    if not is_web_address(url):
        raise SettingsError(f"{where} needs an address such as https://host/path")
    logging.getLogger("urllib3").propagate = False  # its warnings quote the address
    send = partial(within, timeout_s, partial(_post, url, timeout_s))
    return Recipient(f"webhook {url}", f"webhook {urlsplit(url).hostname}", min_grade, send)


def cap_folder(
    folder: Path, min_grade: Grade, sender: str | None, status: str, where: str = "--cap"
) -> Recipient:
    sender = sender or f"scpt@{socket.gethostname()}"
    if FORBIDDEN.search(sender) or not sender.isprintable():
        raise SettingsError(f"{where}-sender: CAP allows no space, comma, < or & there")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        if not is_no_room(error):
            raise
    if (is_made := folder.exists()) and not os.access(folder, os.W_OK):
        raise SettingsError(f"{where} {folder}: this user cannot write there")
    folder = folder.resolve()
    send = partial(_write, folder, is_made, sender, status)
    return Recipient(f"cap {folder}", f"CAP folder {folder.name}", min_grade, send)


def is_web_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


def within(timeout_s: float, send: Callable[[Notification], None], notification: Notification) -> None:
    """Abandon a send that takes too long. A socket's own limit never ends an answer that trickles in."""
    outcome: Future[None] = Future()

    def run() -> None:
        try:
            send(notification)
            outcome.set_result(None)
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name="send", daemon=True).start()
    try:
        outcome.result(timeout_s)
    except TimeoutError:
        raise SendError(f"no answer in {timeout_s:g} s", may_have_arrived=True) from None


def _run(arguments: list[str], own: dict[str, str], timeout_s: float, notification: Notification) -> None:
    """Pass the notification in the environment and on standard input, where no name can become a command."""
    incident = {f"incident_{name}": value for name, value in (notification.get("incident") or {}).items()}
    variables = {
        f"SCPT_{name.upper()}": "" if value is None else str(value).replace("\0", " ")
        for name, value in (notification | incident).items()
        if not isinstance(value, dict | list)
    }
    with _scratch_file() as output:
        env = os.environ | own | variables
        with Popen(arguments, stdin=PIPE, stdout=output, stderr=output, env=env, process_group=0) as process:
            try:
                process.communicate(json.dumps(notification).encode() + b"\n", timeout_s)
            except TimeoutExpired:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                raise SendError(f"stopped after {timeout_s:g} s", may_have_arrived=True) from None
        if process.returncode:
            output.seek(max(output.seek(0, os.SEEK_END) - 8192, 0))
            tail = _without([*arguments[1:], *own.values()], output.read().decode(errors="replace"))[-200:]
            cause = f"exit status {process.returncode}{': ' if tail else ''}{tail}"
            raise SendError(cause, may_have_arrived=process.returncode < 0)


def _scratch_file() -> BinaryIO:
    """A pipe would be held open by a child left in the background. A file in memory outlasts a full disk."""
    return (
        os.fdopen(os.memfd_create("output"), "w+b")
        if hasattr(os, "memfd_create")
        else tempfile.TemporaryFile()
    )


def _without(secrets: list[str], output: str) -> str:
    """Put a command's output on one line, and leave out what it echoes of its arguments and variables."""
    for secret in sorted(secrets, key=len, reverse=True):
        if len(secret) >= _MIN_SECRET_LENGTH:
            output = output.replace(secret, "…")
    return " ".join(output.split())


def _post(url: str, timeout_s: float, notification: Notification) -> None:
    import requests
    from urllib3.exceptions import ProtocolError

    headers = {"Idempotency-Key": _safe_id(notification), "User-Agent": f"scpt/{__version__}"}
    # Connecting gives up first, so that a host which is down is known not to have the message.
    limits_s = timeout_s / 2, timeout_s
    try:
        # A redirect would turn the POST into a GET, and look like success.
        with requests.post(
            url, json=notification, headers=headers, timeout=limits_s, allow_redirects=False, stream=True
        ) as answer:
            status = answer.status_code
    # The library's own messages quote the address, with any secret in it.
    except requests.ReadTimeout:
        raise SendError(f"no answer in {timeout_s:g} s", may_have_arrived=True) from None
    except requests.exceptions.SSLError:
        raise SendError("its certificate is not trusted, or it does not speak TLS") from None
    except (requests.RequestException, ValueError) as error:
        has_hung_up = any(isinstance(cause, ProtocolError) for cause in error.args)
        raise SendError("it cannot be reached", may_have_arrived=has_hung_up) from None
    if not 200 <= status < 300:
        raise SendError(f"it answered HTTP {status}", may_have_arrived=status == 504)


def _write(folder: Path, is_made: bool, sender: str, status: str, notification: Notification) -> None:
    if not is_made:  # the disk was full at the start
        folder.mkdir(parents=True, exist_ok=True)
    replace_file(folder / f"{_safe_id(notification)}.xml", cap_message(notification, sender, status))


def _safe_id(notification: Notification) -> str:
    """Version 1 shortens a long id. A message's id is made of safe parts, and is used whole."""
    name = id_of(notification)
    return (
        name if notification["version"] > 1 and re.fullmatch(r"[\w.-]{1,200}", name, re.A) else id_safe(name)
    )
