"""Parses SeisComP's record-stream URLs."""

import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from urllib.parse import SplitResult, parse_qsl, unquote, urlsplit

from scpt.model.errors import DataError
from scpt.system.seiscomp_root import expanded_path

SILENCE_S = 120.0
"""A SeedLink connection that is silent this long is reopened. A record seldom spans over 30 s."""

_SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9]*)://(.*)", re.DOTALL)
_SEEDLINK_PORTS = {"slink": 18000, "slink4": 18000, "slink4s": 18500}
_SPAN = re.compile(r"(\d{1,9}(?:\.\d*)?)([smhdw]?)", re.ASCII)
_SPAN_UNITS_S = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 7 * 86_400}
_KNOWN = "slink://, slink4://, slink4s://, combined://, sdsarchive://, fdsnws://, fdsnwss:// or file://"


@dataclass(frozen=True, slots=True)
class FileUrl:
    path: str

    def __str__(self) -> str:
        return self.path


@dataclass(frozen=True, slots=True)
class SdsUrl:
    roots: tuple[Path, ...]

    def __str__(self) -> str:
        return f"sdsarchive://{','.join(map(str, self.roots))}"


@dataclass(frozen=True, slots=True)
class FdsnUrl:
    query: str
    """The HTTP address of the `query` or `queryauth` resource."""
    login: tuple[str, str] | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return self.query


@dataclass(frozen=True, slots=True)
class SeedLinkUrl:
    host: str
    port: int
    tls: bool = False
    timeout_s: float = SILENCE_S
    retries: int | None = None
    """How many failures in a row are tolerated, or None for any number."""
    login: tuple[str, str] | None = field(default=None, repr=False)
    archive: SdsUrl | FdsnUrl | None = None
    """The second half of a combined:// URL, which holds what is older than `buffer_s`."""
    buffer_s: float = 3600.0

    def __str__(self) -> str:
        return f"SeedLink at {self.host}:{self.port}"


Url = FileUrl | SdsUrl | FdsnUrl | SeedLinkUrl


def is_url(text: str) -> bool:
    return _SCHEME.fullmatch(text) is not None


def is_live(text: str) -> bool:
    """Tell whether the text names a source that goes on giving new data."""
    return is_url(text) and text.partition(":")[0].lower() in (*_SEEDLINK_PORTS, "combined")


def parse_url(text: str) -> Url:
    """Parse a URL. Text with no scheme is a path, as in SeisComP. An error never shows the password."""
    if not (match := _SCHEME.fullmatch(text)):
        return FileUrl(text)
    scheme, rest = match[1].lower(), match[2]
    try:
        return _parse(scheme, rest)
    except ValueError as cause:
        raise DataError(f"{scheme}://{re.sub(r'[^/;]*@', '', rest)[:200]}: {cause}") from None


def _parse(scheme: str, rest: str) -> Url:
    if scheme == "file":
        if not (path := re.sub(r"#(sac|mseed)$", "", rest)):
            raise ValueError("it names no file; write file:///PATH")
        return FileUrl(expanded_path(path))
    if scheme == "sdsarchive":
        return _sds(rest)
    if scheme in ("fdsnws", "fdsnwss"):
        return _fdsn(urlsplit(f"{'https' if scheme == 'fdsnwss' else 'http'}://{rest}"))
    if scheme in _SEEDLINK_PORTS:
        return _seedlink(scheme, rest)
    if scheme == "combined":
        return _combined(rest)
    raise ValueError(f"this kind of source is not supported; use {_KNOWN}")


def _sds(rest: str) -> SdsUrl:
    if roots := tuple(Path(expanded_path(root.strip())) for root in rest.split(",") if root.strip()):
        return SdsUrl(roots)
    if not (seiscomp := os.environ.get("SEISCOMP_ROOT")):
        raise ValueError("it names no folder, and SEISCOMP_ROOT is not set; write sdsarchive:///PATH")
    return SdsUrl((Path(seiscomp, "var/lib/archive"),))


def _fdsn(parts: SplitResult) -> FdsnUrl:
    _parameters(parts.query, "crlf")
    if not parts.hostname or parts.port == 0:
        raise ValueError("it names no server; write fdsnws://HOST[:PORT]")
    login = _login(parts)
    path = parts.path.rstrip("/") or f"/fdsnws/dataselect/1/{'queryauth' if login else 'query'}"
    return FdsnUrl(f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{path}", login)


def _seedlink(scheme: str, rest: str) -> SeedLinkUrl:
    parts = urlsplit(f"//{rest}")
    given = _parameters(parts.query, "timeout", "retries", "no-batch", "format")
    retries = given.get("retries", "-1")
    if not re.fullmatch(r"-1|\d{1,9}", retries):
        raise ValueError("retries must be a whole number, or -1 for no limit")
    return SeedLinkUrl(
        parts.hostname or "localhost",
        parts.port or _SEEDLINK_PORTS[scheme],
        tls=scheme == "slink4s",
        timeout_s=_span_s("timeout", given.get("timeout", "0")) or SILENCE_S,
        retries=None if retries == "-1" else int(retries),
        login=_login(parts),
    )


def _combined(rest: str) -> SeedLinkUrl:
    """Parse LIVE;ARCHIVE??PARAMETERS, where each half is written as SCHEME/ADDRESS."""
    streams, _, query = rest.partition("??")
    first, separator, second = streams.partition(";")
    live_scheme, live = first.split("/", 1) if "/" in first else ("slink", first)
    old_scheme, old = second.split("/", 1) if "/" in second else ("fdsnws", second)
    if not separator or live_scheme not in _SEEDLINK_PORTS or not old_scheme.startswith(("sds", "fdsn")):
        raise ValueError("write combined://slink/HOST:PORT;sdsarchive/PATH, or fdsnws/HOST for the archive")
    archive = _parse(old_scheme, old or ("" if old_scheme == "sdsarchive" else "localhost"))
    assert isinstance(archive, SdsUrl | FdsnUrl)
    spans = [_span_s(*pair) for pair in _parameters(query, "slinkMax", "rtMax", "1stMax").items()]
    url = replace(_seedlink(live_scheme, live), archive=archive)
    return replace(url, buffer_s=spans[-1]) if spans else url


def _parameters(query: str, *known: str) -> dict[str, str]:
    given = dict(parse_qsl(query, keep_blank_values=True))
    if unknown := sorted(given.keys() - known):
        raise ValueError(f"the parameter {unknown[0]} is not supported; there are {', '.join(known)}")
    return given


def _span_s(name: str, text: str) -> float:
    if not (match := _SPAN.fullmatch(text)):
        raise ValueError(f"{name} must be a number of seconds")
    return float(match[1]) * _SPAN_UNITS_S[match[2]]


def _login(parts: SplitResult) -> tuple[str, str] | None:
    return (unquote(parts.username), unquote(parts.password or "")) if parts.username else None
