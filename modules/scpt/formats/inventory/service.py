"""Asks an FDSN station service for an inventory."""

from collections.abc import Callable, Collection
from functools import partial
from http.client import HTTPException
from io import BufferedReader
from typing import NamedTuple
from urllib.error import HTTPError
from urllib.parse import urlencode, urlsplit
from urllib.request import urlopen

from scpt.formats.inventory.epochs import Epoch
from scpt.model.errors import DataError
from scpt.system import web

TIMEOUT_S = 120.0
_STATIONS_PER_QUERY = 50  # keeps the address under the 2,000 characters that the specification allows
_SCHEMES = {"fdsnws": "http", "fdsnwss": "https"}

Reader = Callable[[BufferedReader, str], list[Epoch]]
"""Reads a reply, given the name for it in messages."""


class _Query(NamedTuple):
    address: str
    network: str = ""
    stations: tuple[str, ...] = ()

    @property
    def url(self) -> str:
        if not self.stations:
            return self.address
        query = {"network": self.network or "*", "station": ",".join(self.stations), "level": "response"}
        return f"{self.address}?{urlencode(query, safe=',*?')}"

    def name(self, source: str) -> str:
        more = f" and {len(self.stations) - 1} more" if len(self.stations) > 1 else ""
        return f"{source}, asked for {self.network}.{self.stations[0]}{more}" if self.stations else source


class _NoAnswerError(web.TransientError):
    """The fault lies with the connection, and not with what was asked for."""


def replies(
    source: str, stations: Collection[tuple[str, str]], read: Reader
) -> list[list[Epoch] | DataError]:
    """Return what each reply holds, or why it failed. An address with a query is fetched as it stands.

    A service refuses a whole query for one station that is restricted or damaged. So the stations of a query
    that failed are asked for once more, each by itself.
    """
    try:
        queries = _queries(source, stations)
    except ValueError as error:
        raise DataError(f"{source}: this is not the address of a service ({error})") from None
    ask = partial(_ask, source, read)
    outcomes: list[list[Epoch] | DataError] = []
    first = web.in_parallel(lambda query: web.with_retries(partial(ask, query)), queries)
    for query, outcome in zip(queries, first, strict=True):
        was_refused = isinstance(outcome, DataError) and not isinstance(outcome, _NoAnswerError)
        if was_refused and len(query.stations) > 1:
            outcomes += web.in_parallel(ask, [query._replace(stations=(code,)) for code in query.stations])
        else:
            outcomes.append(outcome)
    return outcomes


def _ask(source: str, read: Reader, query: _Query) -> list[Epoch]:
    name = query.name(source)
    try:
        with urlopen(query.url, timeout=TIMEOUT_S) as reply:
            body = BufferedReader(reply)
            return read(body, name) if body.peek(1) else []  # status 204, "no data", has no body
    except HTTPError as refusal:
        hint = "; ask for fewer stations, as in ?network=XX&level=response" if refusal.code == 413 else ""
        with refusal:
            answer = f"{name}: the station service answered {refusal.code} {refusal.reason}{hint}"
            raise web.busy_error(refusal, answer) or DataError(answer) from None
    except DataError as error:  # a reply that broke off, or a proxy's page in its place
        raise web.TransientError(str(error)) from None
    except (OSError, HTTPException, ValueError) as error:
        cause = getattr(error, "reason", error)
        raise _NoAnswerError(f"{name}: the station service cannot be reached ({cause})") from None


def _queries(source: str, stations: Collection[tuple[str, str]]) -> list[_Query]:
    url = urlsplit(source)
    url = url._replace(scheme=_SCHEMES.get(url.scheme, url.scheme))
    if url.path.endswith((".xml", ".gz")):
        return [_Query(url.geturl())]
    if not url.path.endswith("/station/1/query"):
        url = url._replace(path=url.path.partition("/fdsnws")[0].rstrip("/") + "/fdsnws/station/1/query")
    if url.query:
        return [_Query(url.geturl() + ("" if "level=" in url.query else "&level=response"))]
    if not stations:
        raise DataError(f"{source}: say which stations to ask for, as in {source}?network=XX&station=ABC")
    queries = []
    for network in sorted({network for network, _ in stations}):
        codes = sorted({code for owner, code in stations if owner == network})
        for first in range(0, len(codes), _STATIONS_PER_QUERY):
            queries.append(_Query(url.geturl(), network, tuple(codes[first : first + _STATIONS_PER_QUERY])))
    return queries
