"""The login page, the logout, and how a request shows who sent it: by a cookie or an Authorization header."""

import re
import time
from dataclasses import replace

from flask import Response, after_this_request, g, make_response, redirect, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import TooManyRequests

from scptdesk.language.translation import _
from scptdesk.logins import cookies
from scptdesk.logins.cookies import LOGIN_COOKIE, MARK_COOKIE, Login
from scptdesk.logins.gate import Attempt, Gate, Holder, TooSoonError
from scptdesk.web.access import User
from scptdesk.web.context import render_bare

_OWN_PATH = re.compile(r"/(?!/)[\w/?&=%.:,+~@!$'()*;-]*", re.ASCII)
"""Browsers take `//host` and `/\\host` for another site."""


def user_by_cookie(gate: Gate) -> User | None:
    now = time.time()
    if not (found := gate.resume(request.cookies.get(LOGIN_COOKIE, ""), now)):
        return None
    holder, g.login = found
    if g.login and now - g.login.renewed > cookies.RENEW_AFTER_S and request.method == "GET":
        renewed = replace(g.login, renewed=int(now))
        after_this_request(lambda answer: _with_cookies(make_response(answer), holder, renewed))
    return User(holder.name or None, holder.may_change, can_log_out=True)


def user_by_header(gate: Gate) -> User | None:
    """Admit a program, which may only read. A header that the desk has no use for may be a proxy's."""
    given, address = request.authorization, request.remote_addr or ""
    if given and given.type == "bearer" and gate.has_token:
        # Not `given.token`, which takes a token with = in it for a list of parameters.
        token = request.headers["Authorization"].partition(" ")[2].strip()
        attempt = Attempt(None, token.encode("latin-1", "replace").decode(errors="replace"), address, True)
    elif given and given.type == "basic" and gate.has_accounts:
        attempt = Attempt(given.username or "", given.password or "", address, by_program=True)
    else:
        return None
    try:
        holder = gate.check(attempt)
    except TooSoonError as error:
        raise TooManyRequests(_try_later(error), retry_after=error.wait_s) from None
    return User(holder.name or None, may_change=False, can_log_out=False) if holder else None


def login_page(gate: Gate, problem: str | None = None) -> str:
    asked_for = request.full_path.rstrip("?") if request.method == "GET" and request.endpoint else ""
    return render_bare(
        "enter.html",
        has_token=gate.has_token,
        has_accounts=gate.has_accounts,
        problem=problem,
        by_token="token" in request.form,
        name=request.form.get("name", "") if problem else "",
        next=request.form.get("next", "") if problem else asked_for,
    )


def log_in(gate: Gate) -> ResponseReturnValue:
    form, address, marks = request.form, request.remote_addr or "", request.cookies.get(MARK_COOKIE, "")
    if "token" in form or not gate.has_accounts:
        attempt = Attempt(None, form.get("token", "").strip(), address, marks=marks)
    else:
        attempt = Attempt(form.get("name", ""), form.get("password", ""), address, marks=marks)
    try:
        holder = gate.check(attempt)
    except TooSoonError as error:
        return login_page(gate, _try_later(error)), 429, {"Retry-After": str(error.wait_s)}
    if not holder:
        wrong = (
            _("That is not the token.") if attempt.name is None else _("The name or the password is wrong.")
        )
        return login_page(gate, wrong), 401
    target = form["next"] if _OWN_PATH.fullmatch(form.get("next", "")) else url_for("pages.watch")
    login = Login(holder.name, int(time.time()), request.headers.get("Origin", "").startswith("https:"))
    return _with_cookies(make_response(redirect(target, 303)), holder, login)


def log_out(gate: Gate | None) -> ResponseReturnValue:
    answer = redirect(url_for("pages.watch"), 303)
    if gate:
        gate.log_out(g.login, time.time())
        answer.delete_cookie(LOGIN_COOKIE)
    return answer


def _with_cookies(answer: Response, holder: Holder, login: Login) -> Response:
    marks = cookies.with_mark(request.cookies.get(MARK_COOKIE, ""), holder.mark)
    for name, value, life_s in (
        (LOGIN_COOKIE, login.signed(holder.login_key), cookies.LOGIN_LIFE_S),
        (MARK_COOKIE, marks, cookies.MARK_LIFE_S),
    ):
        answer.set_cookie(name, value, life_s, httponly=True, samesite="Lax", secure=login.https_only)
    return answer


def _try_later(error: TooSoonError) -> str:
    return _("Too many logins have failed. Try again in %(seconds)d s.", seconds=error.wait_s)
