"""The signed texts that a browser holds: its login, and the mark that it has logged in before."""

import hmac
import re
import secrets
from dataclasses import dataclass, field
from typing import Self

LOGIN_COOKIE = "scpt-desk"
LOGIN_LIFE_S = 30 * 86400
"""Counted from the last renewal, so the login of a page that stays open never runs out."""
RENEW_AFTER_S = 86400
MARK_COOKIE = "scpt-desk-browser"
MARK_LIFE_S = 365 * 86400
MAX_MARKS = 20
"""The officers of all shifts may share one browser."""
TOKEN_HOLDER = ""
"""Stands for the token where an account's name would. No account has this name."""

_LOGIN = re.compile(r"1\.((?:[0-9a-f]{2})*)\.([0-9a-f]{32})\.([0-9]{1,12})\.([01])\.[0-9a-f]{64}")


@dataclass(frozen=True, slots=True)
class Login:
    holder: str
    renewed: int
    https_only: bool
    id: str = field(default_factory=lambda: secrets.token_hex(16))

    @classmethod
    def claimed_by(cls, cookie: str) -> Self | None:
        """Return what a cookie says. It is true only if `signed` gives the same cookie again."""
        if not (found := _LOGIN.fullmatch(cookie)):
            return None
        holder, login_id, renewed, https_only = found.groups()
        return cls(bytes.fromhex(holder).decode(errors="replace"), int(renewed), https_only == "1", login_id)

    def signed(self, key: str) -> str:
        text = f"1.{self.holder.encode().hex()}.{self.id}.{self.renewed}.{self.https_only:d}"
        return f"{text}.{signature(key, text)}"


def released_cookie(token: str) -> str:
    """Return the cookie that version 1.0.0 gave to every browser alike."""
    return signature(token, LOGIN_COOKIE)


def mark_of(holder: str, key: str) -> str:
    return signature(key, f"browser of {holder}")[:32]


def has_mark(cookie: str, mark: str) -> bool:
    return any(same(each, mark) for each in _marks(cookie))


def with_mark(cookie: str, mark: str) -> str:
    return ".".join([mark, *(each for each in _marks(cookie) if each != mark)][:MAX_MARKS])


def signature(key: str, text: str) -> str:
    return hmac.new(key.encode(), text.encode(errors="replace"), "sha256").hexdigest()


def same(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), secret.encode())


def _marks(cookie: str) -> list[str]:
    return re.findall("[0-9a-f]{32}", cookie)[:MAX_MARKS]
