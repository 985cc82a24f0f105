"""The Flask application: access checks, each request's database connection, error pages."""

import time
from collections.abc import Callable
from datetime import tzinfo
from pathlib import Path

from flask import Flask, Response, abort, g, jsonify, make_response, request
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from scpt.config.settings import Configuration
from scpt.model.errors import ScptError
from scpt.runtime.inputs import ArchiveReader
from scptdesk.database.connection import Database
from scptdesk.language.translation import _
from scptdesk.logins.gate import Gate
from scptdesk.proposals.finder import Finder
from scptdesk.web import access, login, preferences, workload
from scptdesk.web.access import User
from scptdesk.web.actions import actions
from scptdesk.web.api import api
from scptdesk.web.context import Desk, render_problem
from scptdesk.web.day_plot import day_plot
from scptdesk.web.explain import explaining
from scptdesk.web.monitoring import monitoring
from scptdesk.web.pages import pages
from scptdesk.web.proposals import proposals
from scptdesk.web.review import review
from scptdesk.web.search import search
from scptdesk.web.server import MAX_REQUEST_BYTES

OPEN_ENDPOINTS = {"static", "enter", "monitoring.health"}
"""These are answered without a login. Their user has no name and may change nothing."""
VIEWER_ENDPOINTS = {"logout"}
"""A viewer may post to these, and to the open ones."""
ENDPOINTS_WITHOUT_DATABASE = {"static", "enter", "logout"}
"""These get no `g.database`, so they work when it cannot be opened."""
_JSON_PATHS = (
    "/api/",
    "/health/",
    "/review/samples/",
    "/review/template/",
    "/review/locate/",
    "/review/save/",
    "/review/withdraw/",
    "/day/hour/",
)
_TEXT_PATHS = ("/metrics/",)


def create_app(
    path: Path,
    stale_s: float,
    token: str | None = None,
    outage: Callable[[], str | None] = lambda: None,
    accounts: Path | None = None,
    language: str | None = None,
    zone: tzinfo | None = None,
    archive: ArchiveReader | None = None,
    configuration: Callable[[], Configuration] = Configuration,
    teaching_fault: Callable[[], str | None] = lambda: None,
) -> Flask:
    """Make the desk for a database. `outage` returns why no results can arrive, or None."""
    logouts = path.resolve().with_name(f"{path.resolve().name}.logouts")
    gate = Gate(token, accounts, logouts) if token or accounts else None
    app = Flask(__name__)
    app.config["MAX_CONTENT_LENGTH"] = MAX_REQUEST_BYTES
    app.extensions["desk"] = Desk(stale_s, outage, archive, configuration, teaching_fault)
    app.extensions["proposals"] = Finder(path, configuration)
    preferences.install(app, language, zone)
    app.before_request(lambda: _admit(gate))
    app.before_request(lambda: _open_database(path))
    workload.install(app)
    app.after_request(_add_headers)
    app.teardown_request(lambda error: g.database.close() if "database" in g else None)
    app.register_error_handler(HTTPException, _refusal)
    app.register_error_handler(ScptError, lambda error: _problem(str(error), 503))
    app.register_blueprint(pages)
    app.register_blueprint(actions)
    app.register_blueprint(monitoring)
    app.register_blueprint(api)
    app.register_blueprint(review)
    app.register_blueprint(day_plot)
    app.register_blueprint(search)
    app.register_blueprint(proposals)
    app.register_blueprint(explaining)
    if gate:
        app.add_url_rule("/enter", "enter", lambda: login.log_in(gate), methods=["POST"])
    app.add_url_rule("/logout", "logout", lambda: login.log_out(gate), methods=["POST"])
    return app


def _admit(gate: Gate | None) -> ResponseReturnValue | None:
    """Refuse a request, or set `g.user`."""
    only_reads = request.method in ("GET", "HEAD")
    if gate is None and not access.names_loopback(request):
        abort(403, _("Without a token or accounts this page answers only as localhost or 127.0.0.1."))
    if not only_reads and not access.is_from_own_page(request):
        abort(403, _("Only the desk's own pages can change anything."))
    if gate is None:
        g.user = User(None, may_change=True, can_log_out=False)
    elif request.endpoint in OPEN_ENDPOINTS:
        g.user = User(None, may_change=False, can_log_out=False)
    elif user := login.user_by_cookie(gate):
        if not (only_reads or user.may_change or request.endpoint in VIEWER_ENDPOINTS):
            abort(403, _("You are logged in as a viewer, and a viewer can change nothing."))
        g.user = user
    elif only_reads and (user := login.user_by_header(gate)):
        g.user = user
    else:
        return _ask_for_login(gate)
    return None


def _open_database(path: Path) -> None:
    g.now = time.time()
    if request.endpoint not in ENDPOINTS_WITHOUT_DATABASE:
        g.database = Database.open(path, create=False)
        if request.method != "POST":
            g.database.execute("BEGIN")  # so that a page shows one consistent state


def _ask_for_login(gate: Gate) -> ResponseReturnValue:
    if not _is_under(_JSON_PATHS + _TEXT_PATHS):
        return login.login_page(gate), 401
    answer = _problem(_("Send the token as Authorization: Bearer, or an account by HTTP basic."), 401)
    # A browser would keep the password and send it with each request, also after a logout.
    if gate.has_accounts and "text/html" not in request.headers.get("Accept", ""):
        answer.headers.add("WWW-Authenticate", 'Basic realm="scpt", charset="UTF-8"')
    if gate.has_token:
        answer.headers.add("WWW-Authenticate", 'Bearer realm="scpt"')
    return answer


def _refusal(error: HTTPException) -> Response:
    is_unknown = error.code == 404 and request.endpoint is None
    cause = _("There is no such page.") if is_unknown else error.description or error.name
    if error.code == 404 and not is_unknown and "database" in g and g.database.in_memory:
        cause = _("While the disk is full, the desk holds only recent records, and this is not among them.")
    answer = _problem(cause, error.code or 500)
    answer.headers.extend((name, value) for name, value in error.get_headers() if name != "Content-Type")
    return answer


def _problem(cause: str, status: int) -> Response:
    """Say what went wrong, in the form in which the path would have answered."""
    if _is_under(_JSON_PATHS):
        return make_response(jsonify(error=cause), status)
    if _is_under(_TEXT_PATHS):
        return Response(f"{cause}\n", status, mimetype="text/plain")
    return make_response(render_problem("problem.html", cause=cause), status)


def _is_under(paths: tuple[str, ...]) -> bool:
    return f"{request.path}/".startswith(paths)


def _add_headers(answer: Response) -> Response:
    answer.headers.update(access.HEADERS)
    answer.headers.setdefault("Cache-Control", "no-store")
    return answer
