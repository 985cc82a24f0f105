"""Where a request may come from, and where the desk may listen.

With no login the page answers only to the names of loopback, so that a hostile name which resolves to
127.0.0.1 (DNS rebinding) reads nothing. A change must come from a page of our own origin, login or not.
"""

import ipaddress
import os
import secrets
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from flask import Request

from scpt.model.errors import SettingsError
from scpt.parsing.text import read_text
from scptdesk.logins.accounts import read_accounts

MIN_TOKEN_LENGTH = 16
HEADERS = {
    # The scan over all directions is drawn as an image with a data: address.
    "Content-Security-Policy": "default-src 'self'; "
    "img-src 'self' data:; object-src 'none'; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'none'",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


@dataclass(frozen=True, slots=True)
class User:
    """Who sent a request. Each admitted request has one as `flask.g.user`."""

    name: str | None
    """The account's name. None with the token, or on a desk that asks for no login."""
    may_change: bool
    can_log_out: bool


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def names_loopback(request: Request) -> bool:
    try:
        return is_loopback(urlsplit(f"//{request.host}").hostname or "")
    except ValueError:
        return False


def is_from_own_page(request: Request) -> bool:
    """Browsers set both headers themselves, and no page can alter them. Plain HTTP gets only Origin."""
    if site := request.headers.get("Sec-Fetch-Site"):
        return site == "same-origin"
    return request.headers.get("Origin", "").partition("://")[2] == request.headers.get("Host")


def token_for(host: str, path: Path | None, accounts: Path | None = None) -> str | None:
    """Return the token for a desk that listens on a host. Beyond loopback it needs one, or accounts.

    A token file that does not exist is created, readable only by this user.
    """
    has_accounts = accounts is not None and bool(read_accounts(accounts).by_name)
    if path is None:
        if accounts and not has_accounts:
            raise SettingsError(f"{accounts}: nobody could log in; run `scpt account add {accounts} NAME`")
        if has_accounts or is_loopback(host):
            return None
        advice = "needs --token-file FILE, which is made if missing, or --accounts FILE"
        raise SettingsError(f"serving on {host}, beyond loopback, {advice}")
    if not path.exists():
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            print(secrets.token_urlsafe(24), file=file)
    token = read_text(path).strip()
    if len(token) < MIN_TOKEN_LENGTH or "\n" in token:
        raise SettingsError(f"{path}: a token is one line of {MIN_TOKEN_LENGTH} characters or more")
    return token
