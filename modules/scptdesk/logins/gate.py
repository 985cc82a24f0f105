"""Checks tokens, passwords and cookies, and logs and slows the failures. It knows nothing of HTTP."""

import ipaddress
import logging
import math
import secrets
import threading
import time
from collections.abc import Hashable
from dataclasses import dataclass, field
from pathlib import Path

from scptdesk.logins import cookies
from scptdesk.logins.accounts import Account, folded, has_password, read_accounts
from scptdesk.logins.cookies import LOGIN_LIFE_S, TOKEN_HOLDER, Login
from scptdesk.logins.logouts import Logouts
from scptdesk.logins.shared_file import Followed
from scptdesk.logins.throttle import Throttle

_TURN_S = 2.0
"""How long a password waits for its turn to be hashed, unless someone may be guessing."""
_GUESSING_S = 10.0
"""For this long after a wrong password, someone may be guessing."""

_Counts = dict[Throttle, Hashable]
"""Where an attempt's failure is counted, and under which key."""

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Attempt:
    name: str | None
    """None if the secret is the token."""
    secret: str = field(repr=False)
    address: str
    by_program: bool = False
    """Counted apart, so that a program with an outdated password delays nobody at the login page."""
    marks: str = field(default="", repr=False)
    """The cookie that shows who has logged in with this browser before."""


@dataclass(frozen=True, slots=True)
class Holder:
    """An account, or the token, with the keys that sign its cookies."""

    name: str
    may_change: bool
    login_key: str = field(repr=False)
    mark: str = field(repr=False)


class TooSoonError(Exception):
    """The attempt was not looked at."""

    def __init__(self, wait_s: float) -> None:
        self.wait_s = math.ceil(wait_s)


class Gate:
    def __init__(self, token: str | None, accounts: Path | None, logouts: Path) -> None:
        self.has_token, self.has_accounts = token is not None, accounts is not None
        self._token = token
        self._accounts = Followed(accounts, read_accounts) if accounts else None
        self._logouts = Logouts(logouts)
        self._by_name = Throttle(free_failures=3, longest_wait_s=30.0)
        self._by_address = Throttle(free_failures=10, longest_wait_s=2.0)  # short: a proxy is one address
        self._hashing = threading.Lock()
        self._wrong_password_at = -math.inf
        self._memory_key = secrets.token_urlsafe()
        self._accepted: dict[str, str] = {}

    def check(self, attempt: Attempt) -> Holder | None:
        """Return who has made an attempt, or None if it is wrong. Raises TooSoonError."""
        account = self._account(attempt.name)
        holder = self._token_holder() if attempt.name is None else self._holder_of(account)
        is_known = holder is not None and cookies.has_mark(attempt.marks, holder.mark)
        counts = self._counts(attempt, is_known)
        _refuse_early(counts)
        if attempt.name is None:
            is_right = self._token is not None and cookies.same(attempt.secret, self._token)
            cause = "wrong token"
        else:
            is_right = self._has_password(account, attempt, is_known, counts)
            # An unknown name is not logged: it may be a password in the wrong field.
            cause = f"wrong password for {account.name!r}" if account else "unknown name"
        if not is_right:
            _count_failure(counts)
            _log.warning("failed login from %s: %s", attempt.address, cause)
            return None
        if not attempt.by_program:  # or each of a program's requests would give a stranger more tries
            self._by_name.forget(counts[self._by_name])
        return holder

    def resume(self, cookie: str, now: float) -> tuple[Holder, Login | None] | None:
        """Return who is logged in with a cookie. The cookie of version 1.0.0 has no login of its own."""
        if login := Login.claimed_by(cookie):
            by_token = login.holder == TOKEN_HOLDER
            holder = self._token_holder() if by_token else self._holder_of(self._account(login.holder))
            is_good = holder is not None and cookies.same(cookie, login.signed(holder.login_key))
            is_good = is_good and now < login.renewed + LOGIN_LIFE_S and not self._logouts.has(login.id, now)
        else:
            holder = self._token_holder()
            is_good = holder is not None and cookies.same(cookie, cookies.released_cookie(holder.login_key))
            is_good = is_good and not self._logouts.has(self._released_id(), now)
        return (holder, login) if holder and is_good else None

    def log_out(self, login: Login | None, now: float) -> None:
        """End a login, or with None the cookie of version 1.0.0, which never runs out."""
        if login:
            self._logouts.add(login.id, max(now, login.renewed) + LOGIN_LIFE_S, now)
        else:
            self._logouts.add(self._released_id(), None, now)

    def _counts(self, attempt: Attempt, is_known: bool) -> _Counts:
        """A browser that has logged in before has a count of its own, which no stranger can raise."""
        source = "known browser" if is_known else _network(attempt.address), attempt.by_program
        if attempt.name is None:
            return {self._by_name: (source, None)}
        by_name: _Counts = {self._by_name: (source, self._digest(folded(attempt.name)))}
        return by_name if is_known else by_name | {self._by_address: source}

    def _has_password(
        self, account: Account | None, attempt: Attempt, is_known: bool, counts: _Counts
    ) -> bool:
        """Hash strangers' passwords one at a time, so that guessing takes one thread and one core at most."""
        digest = self._digest(f"{account and account.password_hash} {attempt.secret}")
        if attempt.by_program and account and cookies.same(digest, self._accepted.get(account.name, "")):
            return True  # a program sends its password with every request
        is_calm = time.monotonic() - self._wrong_password_at > _GUESSING_S
        has_turn = self._hashing.acquire(timeout=_TURN_S if is_calm else 0)
        if not (has_turn or is_known):
            if attempt.by_program:  # it has learned that this is not the remembered password
                _count_failure(counts)
            raise TooSoonError(1)
        try:
            _refuse_early(counts)  # others may have failed while this one waited
            if has_password(account, attempt.secret) and account:
                self._accepted[account.name] = digest
                return True
            self._wrong_password_at = time.monotonic()
            return False
        finally:
            if has_turn:
                self._hashing.release()

    def _digest(self, text: str) -> str:
        return cookies.signature(self._memory_key, text)

    def _account(self, name: str | None) -> Account | None:
        return self._accounts.current().find(name) if self._accounts and name else None

    def _holder_of(self, account: Account | None) -> Holder | None:
        if not (account and self._accounts):
            return None
        key = f"{account.login_key} {account.role} {account.password_hash}"  # so an edit by hand counts too
        mark = cookies.mark_of(account.name, self._accounts.current().browser_key)
        return Holder(account.name, account.role == "officer", key, mark)

    def _token_holder(self) -> Holder | None:
        if self._token is None:
            return None
        return Holder(TOKEN_HOLDER, True, self._token, cookies.mark_of(TOKEN_HOLDER, self._token))

    def _released_id(self) -> str:
        return cookies.signature(self._token or "", "logout")[:32]


def _refuse_early(counts: _Counts) -> None:
    if wait_s := max(throttle.wait_s(key) for throttle, key in counts.items()):
        raise TooSoonError(wait_s)


def _count_failure(counts: _Counts) -> None:
    for throttle, key in counts.items():
        throttle.fail(key)


def _network(address: str) -> str:
    """Return what stands for one client: its address, or with IPv6 the 2⁶⁴ addresses that it may have."""
    if ":" not in address:
        return address
    return str(ipaddress.ip_network((address.partition("%")[0], 64), strict=False))
