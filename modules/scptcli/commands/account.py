"""`scpt account`: adds, lists, changes and removes the accounts of the desk."""

import argparse
import getpass
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from scpt.model.errors import SettingsError

if TYPE_CHECKING:
    from scptdesk.logins.accounts import Account, Accounts

_ACTIONS = ("add", "list", "remove", "password", "role")
_MAX_INPUT_BYTES = 8192


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("action", choices=_ACTIONS, help="a password is asked for, or read from standard input")
    add("file", type=Path, metavar="FILE", help="made if missing")
    add("name", nargs="?", metavar="NAME", help="the account")
    add("--role", choices=("officer", "viewer"), help="a viewer changes nothing (default: officer)")


def run(options: argparse.Namespace) -> None:
    from scptdesk.logins.accounts import Account, Accounts, changing, checked_name, hash_of, read_accounts

    _check_usage(options)
    action, path = options.action, options.file
    accounts = Accounts() if action == "add" and not path.exists() else read_accounts(path)
    if action == "list":
        for _, account in sorted(accounts.by_name.items()):
            print(f"{account.role:7}  {account.name}")
        return
    name = checked_name(options.name)
    _target(accounts, name, options)  # a wrong name is refused before the password is typed
    new_hash = hash_of(_password(name)) if action in ("add", "password") else ""
    with changing(path, create=action == "add") as accounts:
        old = _target(accounts, name, options)
        if old is None:
            account = Account(name, options.role or "officer", new_hash)
        else:
            account = Account(old.name, options.role or old.role, new_hash or old.password_hash)
        if action == "remove":
            accounts.remove(name)
        else:
            accounts.put(account)
    done = {"add": "added", "remove": "removed"}.get(action, "changed")
    print(f"{done} {account.name} ({account.role}){', whose logins have ended' if old else ''}")


def _check_usage(options: argparse.Namespace) -> None:
    if (options.name is None) != (options.action == "list"):
        options.usage_error(f"{options.action} {'needs a' if options.name is None else 'takes no'} NAME")
    if options.action == "role" and not options.role:
        options.usage_error("role needs --role officer or --role viewer")
    if options.role and options.action not in ("add", "role"):
        options.usage_error("--role goes only with add and role")


def _target(accounts: "Accounts", name: str, options: argparse.Namespace) -> "Account | None":
    """Return the account to change, or None for one to add."""
    account = accounts.find(name)
    if account and options.action == "add":
        raise SettingsError(f"{options.file} already has an account named {account.name}")
    if not account and options.action != "add":
        raise SettingsError(f"{options.file} has no account named {name}")
    return account


def _password(name: str) -> str:
    try:
        if not sys.stdin.isatty():
            return sys.stdin.buffer.readline(_MAX_INPUT_BYTES).decode("utf-8-sig").rstrip("\r\n")
        password = getpass.getpass(f"Password for {name}: ")
        if getpass.getpass("The same again: ") != password:
            raise SettingsError("the two passwords differ; nothing was changed")
    except UnicodeDecodeError:
        raise SettingsError("the password is not UTF-8 text; nothing was changed") from None
    except EOFError:
        raise SettingsError("no password was given; nothing was changed") from None
    return password
