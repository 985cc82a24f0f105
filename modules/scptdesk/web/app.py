"""The Flask application: access checks, each request's database connection, error pages."""

import time
from collections.abc import Callable
from pathlib import Path

from flask import Flask, Response, abort, g, redirect, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from scpt.model.errors import ScptError
from scptdesk.database.connection import Database
from scptdesk.web import access
from scptdesk.web.pages import Desk, pages, render_bare
from scptdesk.web.server import MAX_REQUEST_BYTES

_MONTH_S = 30 * 86400


def create_app(
    path: Path, stale_s: float, token: str | None = None, outage: Callable[[], str | None] = lambda: None
) -> Flask:
    """Make the desk for a database. `outage` returns why no results can arrive, or None."""
    app = Flask(__name__)
    app.config["MAX_CONTENT_LENGTH"] = MAX_REQUEST_BYTES
    app.extensions["desk"] = Desk(stale_s, outage)
    app.before_request(lambda: _admit(path, token))
    app.after_request(_add_headers)
    app.teardown_request(lambda _: g.database.close() if "database" in g else None)
    app.register_error_handler(HTTPException, _refusal)
    app.register_error_handler(ScptError, lambda error: (render_bare("problem.html", cause=str(error)), 503))
    app.register_blueprint(pages)
    if token:
        app.add_url_rule("/enter", "enter", lambda: _log_in(token), methods=["POST"])
    app.add_url_rule("/logout", "logout", _log_out, methods=["POST"])
    return app


def _admit(path: Path, token: str | None) -> ResponseReturnValue | None:
    """Refuse a request, or open the database for it."""
    if token is None and not access.names_loopback(request):
        abort(403, "Without a token this page answers only as localhost or 127.0.0.1.")
    if request.method not in ("GET", "HEAD") and not access.is_from_own_page(request):
        abort(403, "Only the desk's own pages can change anything.")
    if request.endpoint in ("static", "enter"):
        return None
    if token and not access.is_admitted(request, token):
        return render_bare("enter.html", wrong=False), 401
    g.user = access.User(None, may_change=True, can_log_out=token is not None)
    g.database = Database.open(path, create=False)
    g.now = time.time()
    if request.method != "POST":
        g.database.execute("BEGIN")  # so that a page shows one consistent state
    return None


def _log_in(token: str) -> ResponseReturnValue:
    if not access.same(request.form.get("token", "").strip(), token):
        return render_bare("enter.html", wrong=True), 401
    answer = redirect(url_for("pages.watch"), 303)
    secure = request.headers.get("Origin", "").startswith("https:")
    answer.set_cookie(
        access.COOKIE, access.cookie_for(token), _MONTH_S, httponly=True, samesite="Lax", secure=secure
    )
    return answer


def _log_out() -> ResponseReturnValue:
    answer = redirect(url_for("pages.watch"), 303)
    answer.delete_cookie(access.COOKIE)
    return answer


def _refusal(error: HTTPException) -> ResponseReturnValue:
    return render_bare("problem.html", cause=error.description), error.code or 500


def _add_headers(answer: Response) -> Response:
    answer.headers.update(access.HEADERS)
    answer.headers.setdefault("Cache-Control", "no-store")
    return answer
