"""What every route needs: the desk's settings, the request's arguments, and the rendering of a page."""

import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from flask import Flask, current_app, g, request, url_for
from jinja2 import Environment

from scpt.config.settings import Configuration
from scpt.model.errors import ScptError
from scpt.runtime.inputs import ArchiveReader
from scptdesk.database.thresholds import Threshold, present
from scptdesk.standby.keeper import CUT_OFF
from scptdesk.web import preferences
from scptdesk.web.disk import Disk, disk_of
from scptdesk.web.rendering import environment
from scptdesk.web.watch import Watch, watch_of

MAX_REMARK_LENGTH = 2000
MAX_NAME_LENGTH = 80
PAGE_SIZE = 50


@dataclass(frozen=True)
class Desk:
    """What all requests share. `stale_s` is the age at which a health report no longer counts."""

    stale_s: float
    outage: Callable[[], str | None]
    archive: ArchiveReader | None = None
    """The continuous data that `scpt view --records` names."""
    configuration: Callable[[], Configuration] = Configuration
    """Returns the station files of `scpt view --config`, as they were last read."""
    teaching_fault: Callable[[], str | None] = lambda: None
    """Returns why verdicts cannot be kept as templates, or None."""
    templates: Environment = field(default_factory=environment)


def mark_as_drill(app: Flask) -> None:
    """Make every page of a desk say that it is an exercise."""
    app.extensions["desk"].templates.globals["is_drill"] = True


def desk() -> Desk:
    return current_app.extensions["desk"]


def watch() -> Watch:
    if "watch" not in g:
        g.watch = watch_of(g.database, g.now, desk().stale_s, desk().outage())
    return g.watch


def disk() -> Disk:
    return disk_of(g.database, g.now, desk().outage() == CUT_OFF)


def thresholds(site_id: str | None = None) -> dict[str, Threshold]:
    return present(g.database, watch().coverage.sensors, site_id)


def render_bare(template: str, **values: Any) -> str:
    """Render a template that needs no database."""
    shared = {"url_for": url_for, "theme": preferences.theme(), "link_with": preferences.link_with}
    return desk().templates.get_template(template).render(**shared, **values)


def render(template: str, **values: Any) -> str:
    """Render a page with a stamp. The browser reloads it when the stamp of /pulse differs."""
    states = repr([(site.state, site.coverage.is_watched) for site in watch().sites])
    return render_bare(
        template,
        watch=watch(),
        disk=disk(),
        now=g.now,
        stamp=f"{watch().revision}-{zlib.crc32(states.encode())}",
        endpoint=request.endpoint,
        user=g.user,
        typed_name=preferences.typed_name(),
        limits={"remark": MAX_REMARK_LENGTH, "name": MAX_NAME_LENGTH},
        **values,
    )


def render_problem(template: str, **values: Any) -> str:
    """Render an error page. It has the banners, and so still sounds, wherever they can be had."""
    if "user" in g and "database" in g:
        with suppress(ScptError):
            return render(template, is_problem=True, **values)
    return render_bare(template, **values)


def choice(name: str, choices: Sequence[str]) -> str:
    """Return the argument if it is one of the choices, or else the first of them."""
    return next((each for each in choices if each == request.args.get(name)), choices[0])


def number(name: str) -> int | None:
    text = request.values.get(name, "")
    return int(text) if text.isdecimal() and len(text) < 16 else None
