"""The three kinds of recipient. Each `send` tries once, and raises SendError if it fails."""

import json
import os
import shlex
import shutil
import signal
import socket
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from subprocess import PIPE, Popen, TimeoutExpired
from urllib.parse import urlsplit

from scpt import __version__
from scpt.model.errors import ScptError, SettingsError
from scpt.model.events import Grade
from scpt.model.ids import id_safe
from scpt.system.files import replace_file
from scptdesk.notifications.cap import FORBIDDEN, cap_message
from scptdesk.notifications.notification import Notification


class SendError(ScptError):
    """A recipient did not accept a notification."""


@dataclass(frozen=True, slots=True)
class Recipient:
    address: str
    """Identifies the recipient across restarts. It may hold a secret: never show or store it."""
    label: str
    min_grade: Grade
    send: Callable[[Notification], None]


def command(line: str, min_grade: Grade, timeout_s: float) -> Recipient:
    try:
        arguments = shlex.split(line)
    except ValueError as error:
        raise SettingsError(f"--on-alert: {str(error).lower()}") from error
    if not arguments or not shutil.which(arguments[0]):
        raise SettingsError(f"--on-alert: {(arguments or [''])[0]!r} is not a program that can be run")
    label = f"command {Path(arguments[0]).name}"
    send = partial(_run, arguments, timeout_s)
    return Recipient(f"command {shlex.join(arguments)}", label, min_grade, send)


def webhook(url: str, min_grade: Grade, timeout_s: float) -> Recipient:
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise SettingsError("--webhook needs an address such as https://host/path")
    return Recipient(f"webhook {url}", f"webhook {parts.hostname}", min_grade, partial(_post, url, timeout_s))


def cap_folder(folder: Path, min_grade: Grade, sender: str | None, status: str) -> Recipient:
    sender = sender or f"scpt@{socket.gethostname()}"
    if FORBIDDEN.search(sender) or not sender.isprintable():
        raise SettingsError(f"--cap-sender {sender!r}: CAP allows no space, comma, < or & there")
    folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK):
        raise SettingsError(f"--cap {folder}: this user cannot write there")
    folder = folder.resolve()
    send = partial(_write, folder, sender, status)
    return Recipient(f"cap {folder}", f"CAP folder {folder.name}", min_grade, send)


def _run(arguments: list[str], timeout_s: float, notification: Notification) -> None:
    """Pass the notification in the environment and on standard input, where no name can become a command."""
    variables = {
        f"SCPT_{name.upper()}": "" if value is None else str(value).replace("\0", " ")
        for name, value in notification.items()
        if not isinstance(value, dict | list)
    }
    # A file rather than a pipe, which a child left in the background would hold open.
    with tempfile.TemporaryFile() as output:
        env = os.environ | variables
        with Popen(arguments, stdin=PIPE, stdout=output, stderr=output, env=env, process_group=0) as process:
            try:
                process.communicate(json.dumps(notification).encode() + b"\n", timeout_s)
            except TimeoutExpired:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                raise SendError(f"stopped after {timeout_s:g} s") from None
        if process.returncode:
            output.seek(max(output.seek(0, os.SEEK_END) - 200, 0))
            tail = " ".join(output.read().decode(errors="replace").split())
            raise SendError(f"exit status {process.returncode}{': ' if tail else ''}{tail}")


def _post(url: str, timeout_s: float, notification: Notification) -> None:
    import requests

    headers = {"Idempotency-Key": id_safe(notification["alert_id"]), "User-Agent": f"scpt/{__version__}"}
    try:
        # A redirect would turn the POST into a GET, and look like success.
        with requests.post(
            url, json=notification, headers=headers, timeout=timeout_s, allow_redirects=False, stream=True
        ) as answer:
            status = answer.status_code
    # The library's own messages quote the address, with any secret in it.
    except requests.Timeout:
        raise SendError(f"no answer in {timeout_s:g} s") from None
    except requests.exceptions.SSLError:
        raise SendError("its certificate is not trusted, or it does not speak TLS") from None
    except (requests.RequestException, ValueError):
        raise SendError("it cannot be reached") from None
    if not 200 <= status < 300:
        raise SendError(f"it answered HTTP {status}")


def _write(folder: Path, sender: str, status: str, notification: Notification) -> None:
    replace_file(
        folder / f"{id_safe(notification['alert_id'])}.xml",
        cap_message(notification, sender, status, time.time()),
    )
