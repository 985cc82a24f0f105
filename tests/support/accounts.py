"""An accounts file with an officer and a viewer."""

from functools import cache

from scptdesk.logins.accounts import Account, changing, hash_of

TOKEN = "a long and secret token"
OFFICER, VIEWER = "Олена Коваль", "guest"
PASSWORD = "мій довгий: пароль"


@cache
def password_hash(password=PASSWORD):
    return hash_of(password)


def write_accounts(folder):
    path = folder / "accounts.json"
    with changing(path, create=True) as accounts:
        accounts.put(Account(OFFICER, "officer", password_hash()))
        accounts.put(Account(VIEWER, "viewer", password_hash()))
    return path
