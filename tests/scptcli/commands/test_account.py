import errno
import io
import json
import stat
import unicodedata
from concurrent.futures import ThreadPoolExecutor

import pytest

from scptcli.main import main
from scptdesk.logins.accounts import Account, changing, has_password, read_accounts
from support.accounts import OFFICER, PASSWORD, VIEWER, password_hash, write_accounts


@pytest.fixture
def path(tmp_path):
    return write_accounts(tmp_path)


@pytest.fixture
def account(path, monkeypatch):
    def run(action, *arguments, typed=PASSWORD):
        data = typed if isinstance(typed, bytes) else f"{typed}\r\n".encode()
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
        return main(["account", action, str(path), *arguments])

    return run


def test_a_new_file_is_private_and_holds_no_password(account, path, capsys):
    path.unlink()
    assert account("add", OFFICER) == account("add", VIEWER, "--role", "viewer") == 0
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert PASSWORD not in path.read_text("utf-8") + capsys.readouterr().out
    assert json.loads(path.read_bytes())["version"] == 1
    assert has_password(read_accounts(path).find(OFFICER), unicodedata.normalize("NFD", PASSWORD))
    assert account("list") == 0
    assert capsys.readouterr().out == f"viewer   {VIEWER}\nofficer  {OFFICER}\n"


def test_each_change_keeps_the_rest_and_ends_the_logins(account, path):
    path.chmod(0o644)
    before = read_accounts(path).find(VIEWER)
    assert account("password", VIEWER.upper(), typed="a new password") == 0
    changed = read_accounts(path).find(VIEWER)
    assert (changed.name, changed.role, has_password(changed, "a new password")) == (VIEWER, "viewer", True)
    assert account("role", VIEWER, "--role", "officer") == account("remove", OFFICER) == 0
    (promoted,) = read_accounts(path).by_name.values()
    assert (promoted.role, promoted.password_hash) == ("officer", changed.password_hash)
    assert len({before.login_key, changed.login_key, promoted.login_key}) == 3
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


@pytest.mark.parametrize(
    ("arguments", "typed", "cause"),
    [
        (("add", OFFICER.lower()), PASSWORD, "already has an account"),
        (("remove", "nobody"), "", "no account named nobody"),
        *((("add", name), PASSWORD, "cannot be a name") for name in (" ", "a:b", "a\nb", "я" * 65, "\udcff")),
        (("add", "new"), "short", "8 to 1000 characters"),
        (("add", "new"), b"", "8 to 1000 characters"),
        (("add", "new"), "a\tpassword", "no control characters"),
        (("password", VIEWER), PASSWORD.encode("cp1251"), "not UTF-8"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(account, path, capsys, arguments, typed, cause):
    before = path.read_bytes()
    assert account(*arguments, typed=typed) == 1
    assert cause in capsys.readouterr().err
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "arguments", [("add",), ("list", "a"), ("role", VIEWER), ("remove", VIEWER, "--role", "viewer")]
)
def test_a_wrong_call_shows_the_usage(account, arguments):
    with pytest.raises(SystemExit, match="2"):
        account(*arguments)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 2', "unknown version"),
        ("scpt accounts", "something else", "not a file of scpt's accounts"),
        ('"viewer"', '"chief"', "damaged"),
        ("scrypt:", "plain:", "damaged"),
        ("{", "[", "damaged"),
    ],
)
def test_a_file_that_is_not_understood_is_left_untouched(account, path, capsys, old, new, cause):
    text = path.read_text("utf-8").replace(old, new)
    path.write_text(text, "utf-8")
    assert account("add", "new") == 1
    assert cause in capsys.readouterr().err
    assert path.read_text("utf-8") == text


def test_at_a_terminal_the_password_is_asked_for_twice(path, monkeypatch, capsys):
    answers = iter([PASSWORD, "mistyped", PASSWORD, PASSWORD])
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    monkeypatch.setattr("getpass.getpass", lambda _: next(answers))
    assert [main(["account", "add", str(path), "new"]) for _ in range(2)] == [1, 0]
    assert "passwords differ" in capsys.readouterr().err


def test_a_full_disk_leaves_the_old_file(account, path, monkeypatch, capsys):
    def no_room(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", no_room)
    assert account("remove", OFFICER) == 1
    assert f"{path}: No space left" in capsys.readouterr().err
    assert read_accounts(path).find(OFFICER)
    assert list(path.parent.iterdir()) == [path]


def test_changes_at_the_same_time_are_all_kept(path):
    def add(name):
        with changing(path) as accounts:
            accounts.put(Account(name, "viewer", password_hash()))

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(add, "abcdefgh"))
    assert len(read_accounts(path).by_name) == 10
