"""What a browser remembers in cookies: its language, its theme, and the name that its officer typed."""

from contextlib import ExitStack
from datetime import tzinfo
from urllib.parse import quote, unquote, urlencode

from flask import Flask, g, redirect, request
from werkzeug import Response

from scptdesk.language.translation import LANGUAGES, Locale, using

_CHOICES = {"language": tuple(LANGUAGES), "theme": ("day", "night")}
_YEAR_S = 365 * 86400
_NAME_S = 16 * 3600  # a shift, so that the next officer does not act under the last one's name


def install(app: Flask, language: str | None, zone: tzinfo | None) -> None:
    """Write each page in the reader's language. With no default `language`, the browser's is the default.

    Any page takes `?language=` and `?theme=`, and remembers them.
    """

    @app.before_request
    def _begin() -> Response | None:
        wanted = _chosen("language") or language or _browsers_language()
        g.locale = ExitStack()
        g.locale.enter_context(using(Locale(wanted, zone)))
        return _remember_choices() if request.method == "GET" and request.endpoint else None

    app.teardown_request(lambda _: g.locale.close() if "locale" in g else None)


def theme() -> str:
    return _chosen("theme") or "day"


def link_with(**arguments: str) -> str:
    """Return a link to this page with other arguments; after a form was posted, to the watch."""
    if request.method != "GET":
        return f"{request.script_root}/?{urlencode(arguments)}"
    return f"?{urlencode(request.args.to_dict() | arguments)}"


def typed_name() -> str:
    return unquote(request.cookies.get("scpt-name", ""))


def remember_name(answer: Response, name: str) -> None:
    answer.set_cookie("scpt-name", quote(name), _NAME_S, httponly=True, samesite="Lax")


def _browsers_language() -> str:
    wishes = (name.partition("-")[0].lower() for name, weight in request.accept_languages if weight)
    return next((name for name in wishes if name in LANGUAGES), "en")


def _chosen(name: str) -> str | None:
    value = request.cookies.get(f"scpt-{name}")
    return value if value in _CHOICES[name] else None


def _remember_choices() -> Response | None:
    arguments = request.args.to_dict()
    chosen = {name: arguments.pop(name) for name, values in _CHOICES.items() if arguments.get(name) in values}
    if not chosen:
        return None
    answer = redirect(f"{request.script_root}{quote(request.path)}?{urlencode(arguments)}".rstrip("?"), 303)
    for name, value in chosen.items():
        answer.set_cookie(f"scpt-{name}", value, _YEAR_S, samesite="Lax")
    return answer
