"""Downloads waveforms from an FDSN dataselect service."""

import base64
import http.client
import time
import urllib.error
import urllib.request
from functools import partial
from typing import BinaryIO
from urllib.parse import urlencode

from scpt import __version__
from scpt.model.errors import DataError
from scpt.sources.urls import FdsnUrl
from scpt.system import web

MAX_REPLY_BYTES = 2 << 30
"""Six hours of a station with a dozen channels at 500 Hz are a quarter of this."""
REQUEST_S = 6 * 3600.0
"""One request covers this much time. It is halved while the server finds that too much."""
TIMEOUT_S = 120.0

_MIN_REQUEST_S = 60.0
_ADVICE = {
    401: "put USER:PASSWORD@ before the host",
    403: "this account may not have these data",
    404: "the path must be that of a dataselect service, up to `query`",
}


class _TooLargeError(DataError):
    """The server will not send so much at once."""


def download(
    url: FdsnUrl, codes: dict[str, str], start: float, end: float, file: BinaryIO, retry: bool = True
) -> None:
    """Append the miniSEED of a time span to a file. No data is no error, and an error keeps earlier data.

    `codes` has the service's parameters `network` and `station`, and maybe `location` and `channel`.
    """
    request_s = REQUEST_S
    while start < end:
        stop = min(start + request_s, end)
        query = urlencode({**codes, "starttime": _stamp(start), "endtime": _stamp(stop)}, safe=":*?,")
        try:
            fetch = partial(_fetch, url, query, file)
            web.with_retries(fetch) if retry else fetch()
            start = stop
        except _TooLargeError:
            request_s = (stop - start) / 2
            if request_s < _MIN_REQUEST_S:
                raise


def _stamp(seconds: float) -> str:
    whole, milliseconds = divmod(round(seconds * 1000), 1000)
    return f"{time.strftime('%Y-%m-%dT%H:%M:%S', time.gmtime(whole))}.{milliseconds:03}"


def _fetch(url: FdsnUrl, query: str, file: BinaryIO) -> None:
    """Append one whole reply to the file, or nothing."""
    beginning = file.tell()
    try:
        _copy_reply(url, query, file)
    except DataError:
        file.seek(beginning)
        file.truncate()
        raise


def _copy_reply(url: FdsnUrl, query: str, file: BinaryIO) -> None:
    try:
        reply = _open(url, query)
    except urllib.error.HTTPError as refusal:
        with refusal:
            raise _error_for(url, refusal) from None
    except (OSError, ValueError, http.client.HTTPException) as cause:
        raise DataError(f"{url}: no answer: {getattr(cause, 'reason', cause)}") from None
    with reply:
        if reply.status != 204 and reply.headers.get("Content-Type", "").startswith("text/html"):
            raise DataError(f"{url}: the answer is a web page, not miniSEED; {_ADVICE[404]}")
        size = 0
        while piece := _read(url, reply):
            size += len(piece)
            if size > MAX_REPLY_BYTES:
                raise DataError(f"{url}: the answer is larger than the limit of {MAX_REPLY_BYTES >> 20} MiB")
            file.write(piece)
        if reply.length:  # reading in pieces does not notice a body shorter than was announced
            raise web.TransientError(f"{url}: the answer broke off")


def _read(url: FdsnUrl, reply: http.client.HTTPResponse) -> bytes:
    try:
        return reply.read(1 << 20)
    except (OSError, http.client.HTTPException):
        raise web.TransientError(f"{url}: the answer broke off") from None


def _open(url: FdsnUrl, query: str) -> http.client.HTTPResponse:
    request = urllib.request.Request(f"{url.query}?{query}", headers={"User-Agent": f"scpt/{__version__}"})
    passwords = urllib.request.HTTPPasswordMgrWithDefaultRealm()
    if url.login:
        passwords.add_password(None, url.query, *url.login)
        if url.query.startswith("https:"):  # without TLS only a digest is sent, never the password
            token = base64.b64encode(":".join(url.login).encode()).decode()
            request.add_unredirected_header("Authorization", f"Basic {token}")
    opener = urllib.request.build_opener(urllib.request.HTTPDigestAuthHandler(passwords))
    return opener.open(request, timeout=TIMEOUT_S)


def _error_for(url: FdsnUrl, refusal: urllib.error.HTTPError) -> DataError:
    text = f"{url}: the server answered {refusal.code} {refusal.reason}"
    if refusal.code == 413:
        return _TooLargeError(f"{text}, even for a few minutes of data")
    if busy := web.busy_error(refusal, text):
        return busy
    if refusal.code == 401 and url.login:
        return DataError(f"{text}; check the user and the password")
    if refusal.code in _ADVICE:
        return DataError(f"{text}; {_ADVICE[refusal.code]}")
    try:
        detail = refusal.read(300).decode(errors="replace")
    except (OSError, http.client.HTTPException):
        detail = ""
    return DataError(f"{text}: {' '.join(detail.split())}")
