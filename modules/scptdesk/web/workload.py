"""Makes the analyst's slow requests take turns, so that the officer's pages always find a thread.

A request that the browser has given up still runs, and one to a silent archive waits for its timeout.
"""

import threading

from flask import Flask, abort, g, request

from scptdesk.language.translation import _

SLOW_ENDPOINTS = {
    *("review.samples", "review.template", "review.locate", "review.save"),
    *("day_plot.hour", "explain.stretch", "search.quakeml", "search.miniseed"),
}
MAX_AT_WORK = 3
MAX_ADMITTED = 10
"""So many work or wait. The server has as many threads beyond those for all other requests."""
MAX_WAIT_S = 30.0


def install(app: Flask) -> None:
    admitted, at_work = threading.BoundedSemaphore(MAX_ADMITTED), threading.BoundedSemaphore(MAX_AT_WORK)

    @app.before_request
    def take_turn() -> None:
        if request.endpoint in SLOW_ENDPOINTS:
            for places, wait_s in ((admitted, 0.0), (at_work, MAX_WAIT_S)):
                if not places.acquire(timeout=wait_s):
                    abort(503, _("The desk is busy reading or analysing data. Try again in a moment."))
                g.setdefault("places", []).append(places)

    @app.teardown_request
    def end_turn(error: BaseException | None) -> None:
        for places in g.pop("places", ()):
            places.release()
