"""Sends messages to Telegram, e-mail and the other services of Apprise, which is imported only for them."""

import logging
import re
from functools import partial
from typing import TYPE_CHECKING

from scpt.model.errors import SettingsError
from scpt.model.events import Grade
from scptdesk.notifications.notification import Notification
from scptdesk.notifications.recipients import Recipient, SendError, within

if TYPE_CHECKING:
    from apprise import Apprise

_STATUS = re.compile(r"\berror=([1-5]\d\d)\b")


def messenger(url: str, min_grade: Grade, timeout_s: float, where: str) -> Recipient:
    """`where` names the setting in an error."""
    services = _services(url)
    if not len(services):
        raise SettingsError(f"{where}: Apprise cannot use this address; check its form in Apprise's manual")
    send = partial(within, timeout_s, partial(_notify, url, timeout_s))
    return Recipient(f"apprise {url}", str(services[0].service_name), min_grade, send, by_incident=True)


def _services(url: str) -> "Apprise":
    """Make a new object for each send, as one that was abandoned may still be at work."""
    for name in ("apprise", "urllib3"):  # their warnings quote addresses and answers, with any secret in them
        logging.getLogger(name).propagate = False
    from apprise import Apprise, AppriseAsset

    # With no time limit of its own Apprise starts no threads, for which the program's end would have to wait.
    asset = AppriseAsset(
        app_id="scpt",
        app_desc="scpt",
        app_url="",
        image_url_mask="",
        image_url_logo="",
        async_mode=False,
        service_timeout=0,
    )
    services = Apprise(asset=asset)
    try:
        if service := Apprise.instantiate(url, asset):
            services.add(service)
    except Exception:  # a plugin's parser may raise anything, and quote the address
        services.clear()
    return services


def _notify(url: str, timeout_s: float, message: Notification) -> None:
    """Declare the message as plain text, so that Apprise escapes it for a service of HTML or Markdown."""
    try:
        services = _services(url)
        services[0].socket_read_timeout = timeout_s + 1  # so that a slow answer is not taken for a refusal
        body = message["text"].removeprefix(message["title"]).lstrip()
        is_calm = message["kind"] in ("cancellation", "test")
        result = services.notify(body, message["title"], "info" if is_calm else "warning", body_format="text")
    except Exception as error:
        raise SendError(f"Apprise failed with {type(error).__name__}") from None
    if not result:
        status = _STATUS.search(" ".join(entry.message for entry in result.logs()))
        raise SendError(f"it answered HTTP {status[1]}" if status else "it refused, or cannot be reached")
