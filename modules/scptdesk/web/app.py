"""The web application: what surrounds every page, and who is let in."""

import time
from collections.abc import Callable
from pathlib import Path

from flask import Flask, Response, abort, g, redirect, request, send_file, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from scpt.model.errors import ScptError
from scptdesk.database.connection import Database
from scptdesk.web import guard
from scptdesk.web.assets import STATIC, plotly_script
from scptdesk.web.pages import Desk, pages, render_bare

LARGEST_REQUEST = 64 * 1024
_MONTH_S = 30 * 86400


def create_app(
    store: Path, stale_s: float, token: str | None = None, outage: Callable[[], str | None] = lambda: None
) -> Flask:
    app = Flask(__name__, static_folder=STATIC)
    app.config["MAX_CONTENT_LENGTH"] = LARGEST_REQUEST
    app.extensions["desk"] = Desk(stale_s, outage)
    app.before_request(lambda: _admit(store, token))
    app.after_request(_seal)
    app.teardown_request(lambda _: g.store.close() if "store" in g else None)
    app.register_error_handler(HTTPException, _refusal)
    app.register_error_handler(ScptError, lambda error: (render_bare("problem.html", cause=str(error)), 503))
    app.register_blueprint(pages)
    script = plotly_script()
    app.add_url_rule("/plotly.js", "plotly", lambda: send_file(script, max_age=86400))
    if token:
        app.add_url_rule("/enter", "enter", lambda: _enter(token), methods=["POST"])
    return app


def _admit(store: Path, token: str | None) -> ResponseReturnValue | None:
    if token is None and not guard.names_loopback(request):
        abort(403, "Without a token this page answers only as localhost or 127.0.0.1.")
    if request.method not in ("GET", "HEAD") and not guard.is_from_own_page(request):
        abort(403, "Only the desk's own pages can change anything.")
    if request.endpoint in ("static", "plotly", "enter"):
        return None
    if token and not guard.is_admitted(request, token):
        return render_bare("enter.html", wrong=False), 401
    g.store = Database.open(store, create=False)
    g.now = time.time()
    if request.method != "POST":
        g.store.execute("BEGIN")  # one page is of one moment; closing the store ends it
    return None


def _enter(token: str) -> ResponseReturnValue:
    if not guard.same(request.form.get("token", "").strip(), token):
        return render_bare("enter.html", wrong=True), 401
    answer = redirect(url_for("pages.watch"), 303)
    secure = request.headers.get("Origin", "").startswith("https:")
    answer.set_cookie(
        guard.COOKIE, guard.cookie_for(token), _MONTH_S, httponly=True, samesite="Lax", secure=secure
    )
    return answer


def _refusal(error: HTTPException) -> ResponseReturnValue:
    return render_bare("problem.html", cause=error.description), error.code or 500


def _seal(answer: Response) -> Response:
    answer.headers.update(guard.HEADERS)
    answer.headers.setdefault("Cache-Control", "no-store")
    return answer
