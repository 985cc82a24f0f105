import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from types import SimpleNamespace

import pytest

from scptdesk.logins import throttle
from scptdesk.logins.accounts import Account, changing
from scptdesk.logins.gate import Attempt, Gate, TooSoonError
from support.accounts import OFFICER, PASSWORD, TOKEN, VIEWER, password_hash, write_accounts

HERE, ELSEWHERE = "127.0.0.1", "127.0.0.2"


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(time, "monotonic", lambda: clock.now)
    return clock


@pytest.fixture
def hashing(monkeypatch):
    """Stands in for scrypt. It lists the passwords, and holds back "slow" until it may go on."""
    hashing = SimpleNamespace(passwords=[], began=threading.Event(), may_end=threading.Event())

    def check(known, password):
        hashing.passwords.append(password)
        if password == "slow":
            hashing.began.set()
            hashing.may_end.wait(60)
        return password == PASSWORD and known == password_hash()

    monkeypatch.setattr("scptdesk.logins.accounts.check_password_hash", check)
    return hashing


@pytest.fixture
def gate(tmp_path, clock, hashing):
    return Gate(TOKEN, write_accounts(tmp_path), tmp_path / "logouts")


def wait_s(gate, attempt):
    try:
        gate.check(attempt)
    except TooSoonError as error:
        return error.wait_s
    return 0


def guess(gate, name, address=HERE, times=20, **fields):
    for _ in range(times):
        with suppress(TooSoonError):
            gate.check(Attempt(name, "wrong", address, **fields))


@pytest.mark.parametrize("name", [OFFICER, "nobody", None])
def test_waits_double_up_to_half_a_minute_whether_or_not_the_name_exists(gate, clock, hashing, name):
    guess(gate, name, times=3)
    waits = []
    for _ in range(8):
        guess(gate, name, times=1)
        waits.append(wait_s(gate, Attempt(name and name.upper(), PASSWORD if name else TOKEN, HERE)))
        clock.now += waits[-1]
    assert waits == [1, 2, 4, 8, 16, 30, 30, 30]
    assert hashing.passwords == ["wrong"] * (11 if name else 0)
    clock.now += throttle.FORGET_AFTER_S
    guess(gate, name, times=1)
    assert wait_s(gate, Attempt(name, "wrong", HERE)) == 0


def test_trying_many_names_is_slowed_too_also_from_all_addresses_of_an_ipv6_network(gate, hashing):
    for number in range(100):
        guess(gate, f"name {number}", f"2001:db8::{number}", times=1)
    assert len(hashing.passwords) == 11


@pytest.mark.parametrize(("name", "secret"), [(OFFICER, PASSWORD), (None, TOKEN)])
def test_a_stranger_delays_neither_another_address_nor_the_officers_own_browser(gate, name, secret):
    mark = gate.check(Attempt(name, secret, HERE)).mark
    viewers_mark = gate.check(Attempt(VIEWER, PASSWORD, HERE)).mark
    for tried in (name, *"abcdefghijklmnop"):
        guess(gate, tried)
    assert wait_s(gate, Attempt(name, secret, HERE, marks=viewers_mark))
    assert gate.check(Attempt(name, secret, ELSEWHERE))
    assert gate.check(Attempt(name, secret, HERE, marks=f"{viewers_mark}.{mark}"))
    guess(gate, name, marks=mark)
    assert wait_s(gate, Attempt(name, secret, HERE, marks=mark))


def test_a_program_with_an_outdated_password_delays_nobody_at_the_login_page(gate):
    guess(gate, OFFICER, by_program=True)
    assert gate.check(Attempt(OFFICER, PASSWORD, HERE))


def test_guesses_do_not_queue_for_the_hash_and_a_known_browser_passes_them(gate, hashing):
    mark = gate.check(Attempt(OFFICER, PASSWORD, HERE)).mark
    guess(gate, "first", times=1)
    with ThreadPoolExecutor() as threads:
        threads.submit(gate.check, Attempt("second", "slow", HERE))
        assert hashing.began.wait(60)
        try:
            assert wait_s(gate, Attempt("third", "wrong", ELSEWHERE)) == 1
            assert gate.check(Attempt(OFFICER, PASSWORD, HERE, marks=mark))
            guess(gate, OFFICER, by_program=True)
            assert wait_s(gate, Attempt(OFFICER, PASSWORD, HERE, by_program=True))  # no free guesses
        finally:
            hashing.may_end.set()


def test_a_programs_password_is_hashed_once_until_it_is_changed(gate, hashing, tmp_path):
    attempt = Attempt(VIEWER, PASSWORD, HERE, by_program=True)
    assert all(gate.check(attempt) for _ in range(5))
    assert len(hashing.passwords) == 1
    with changing(tmp_path / "accounts.json") as accounts:
        accounts.put(Account(VIEWER, "viewer", password_hash("a new password")))
    assert gate.check(attempt) is None


def test_the_log_has_one_line_for_each_failure_and_nothing_that_was_typed(gate, caplog):
    for name in (OFFICER.upper(), PASSWORD, "x\nscpt: forged", None):
        gate.check(Attempt(name, "almost the secret", HERE))
    causes = [f"wrong password for '{OFFICER}'", "unknown name", "unknown name", "wrong token"]
    assert caplog.messages == [f"failed login from {HERE}: {cause}" for cause in causes]


def test_the_oldest_counts_are_forgotten_to_bound_the_memory(clock):
    counts = throttle.Throttle(free_failures=0, longest_wait_s=30)
    for key in range(throttle.MAX_COUNTS + 1):
        counts.fail(key)
    assert (counts.wait_s(0), counts.wait_s(1)) == (0, 1)
