"""The file of named accounts, which `scpt account` changes and `scpt view --accounts` follows."""

import re
import secrets
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from werkzeug.security import check_password_hash, generate_password_hash

from scpt.model.errors import SettingsError
from scptdesk.logins import shared_file

ROLES = ("officer", "viewer")
MAX_NAME_LENGTH = 64
MIN_PASSWORD_LENGTH = 8
MAX_PASSWORD_LENGTH = 1000

_METHOD = "scrypt:32768:8:1"
"""One check takes 32 MiB and about a tenth of a second."""
_HASH = re.compile(rf"{_METHOD}\$[A-Za-z0-9]+\$[0-9a-f]{{128}}")
_HASH_OF_NO_PASSWORD = f"{_METHOD}${'0' * 16}${'0' * 128}"
_KIND = "accounts"


@dataclass(frozen=True, slots=True)
class Account:
    name: str
    role: str
    password_hash: str = field(repr=False)
    login_key: str = field(default_factory=secrets.token_urlsafe, repr=False)
    """Signs its logins. Each change makes a new one, so undoing the change does not bring them back."""


@dataclass(slots=True)
class Accounts:
    by_name: dict[str, Account] = field(default_factory=dict)
    browser_key: str = field(default_factory=secrets.token_urlsafe, repr=False)
    """Signs the mark of a browser that has logged in before, which outlasts a change of password."""

    def find(self, name: str) -> Account | None:
        return self.by_name.get(folded(name))

    def put(self, account: Account) -> None:
        self.by_name[folded(account.name)] = account

    def remove(self, name: str) -> None:
        del self.by_name[folded(name)]


def folded(name: str) -> str:
    """Return one spelling for all ways to type a name: phones add capitals, spaces and curly apostrophes."""
    return (
        " ".join(unicodedata.normalize("NFKC", name).casefold().split()).replace("’", "'").replace("ʼ", "'")
    )


def checked_name(text: str) -> str:
    name = unicodedata.normalize("NFC", text).strip()
    if not 0 < len(name) <= MAX_NAME_LENGTH or not name.isprintable() or ":" in name:  # HTTP basic's divider
        rule = f"1 to {MAX_NAME_LENGTH} printable characters, and no colon"
        raise SettingsError(f"{text[:100]!r} cannot be a name: a name has {rule}")
    return name


def hash_of(password: str) -> str:
    if not MIN_PASSWORD_LENGTH <= len(password) <= MAX_PASSWORD_LENGTH:
        raise SettingsError(f"a password has {MIN_PASSWORD_LENGTH} to {MAX_PASSWORD_LENGTH} characters")
    if any(unicodedata.category(each) in ("Cc", "Cs") for each in password):
        raise SettingsError("a password is one line of UTF-8 text, with no control characters")
    return generate_password_hash(unicodedata.normalize("NFC", password), _METHOD)


def has_password(account: Account | None, password: str) -> bool:
    """Check a password. It takes as long with no account, so the time does not tell which names exist."""
    known = account.password_hash if account else _HASH_OF_NO_PASSWORD
    return check_password_hash(known, unicodedata.normalize("NFC", password))


def read_accounts(path: Path) -> Accounts:
    if not path.exists():
        raise SettingsError(f"{path}: no such file; `scpt account add {path} NAME` makes it")
    return shared_file.read(path, _KIND, _decode)


@contextmanager
def changing(path: Path, create: bool = False) -> Iterator[Accounts]:
    """Give the accounts to a block, and write them if it ends well."""
    with shared_file.locked(path):
        accounts = Accounts() if create and not path.exists() else read_accounts(path)
        yield accounts
        listed = [asdict(account) for account in accounts.by_name.values()]
        shared_file.write(path, _KIND, {"browser_key": accounts.browser_key, "accounts": listed})


def _decode(fields: dict[str, Any]) -> Accounts:
    accounts = Accounts(browser_key=_key(fields["browser_key"]))
    for each in fields["accounts"]:
        name, role, password_hash = each["name"], each["role"], each["password_hash"]
        if not folded(name) or not name.isprintable() or accounts.find(name):
            raise ValueError
        if role not in ROLES or not _HASH.fullmatch(password_hash):
            raise ValueError
        accounts.put(Account(name, role, password_hash, _key(each["login_key"])))
    return accounts


def _key(text: str) -> str:
    if not re.fullmatch(r"[\w-]{32,}", text):
        raise ValueError
    return text
