"""One SeedLink connection, of version 3 or 4.

seedlink-client speaks the protocol. This adds what a monitor needs and its version 0.2 lacks: a start time
for each station, a time-out on every read, and a way past a damaged packet, on which it would reconnect for
ever. That takes some of its private names, which is why setup.cfg holds it below 0.3.
"""

import contextlib
import logging
import math
import socket
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import NamedTuple

from seedlink_client import Protocol, SeedLink, SeedLinkError, SeedLinkResponse, Stream, _commands, mseed
from seedlink_client.protocol import FORMAT_MSEED2, HEADSIZE_V3, _RawFrame, parse_header_v3

from scpt import __version__
from scpt.model.errors import DataError
from scpt.sources.selection import Station
from scpt.sources.urls import SeedLinkUrl

MAX_RECORD_BYTES = 65_536
"""A longer record is taken for damage. SeedLink 3 carries 512 bytes, seldom up to 4,096."""

_ANSWER_S = 30.0  # the time-out for the connection and for each command
_PLAIN_RECORD_BYTES = 512  # what version 3 means where a record does not give its length
_DETECT_BYTES = 128  # the shortest record, which is enough to find the length of any

_log = logging.getLogger(__name__)


class Request(NamedTuple):
    """Asks for the data of one station from a time on."""

    station: Station
    start: float
    sensor: str | None = None
    """BAND or LOCATION.BAND, as in a station file; None for all channels."""

    @property
    def selectors(self) -> list[str]:
        return [f"{self.sensor.replace('.', '')}?"] if self.sensor else []


class Connection(SeedLink):
    """A SeedLink client whose every failure is a DataError. Another thread may call `interrupt`."""

    def __init__(self, url: SeedLinkUrl) -> None:
        super().__init__(
            url.host,
            url.port,
            timeout=min(url.timeout_s, _ANSWER_S),
            tls=url.tls,
            clientname="scpt",
            clientversion=__version__,
            auth=url.login,
        )
        self.url = url
        self.refused: set[Station] = set()
        self.damaged = 0

    @contextlib.contextmanager
    def opened(self) -> Iterator[None]:
        try:
            self.connect()
            yield
        except TimeoutError:
            waited_s = self.url.timeout_s if self.is_streaming else self._timeout
            raise SilenceError(f"{self.url} sent nothing for {waited_s:g} s") from None
        except (SeedLinkError, ValueError) as error:
            cause = error.__cause__.strerror if isinstance(error.__cause__, OSError) else None
            raise DataError(f"{self.url}: {cause or error}") from None
        finally:
            self.close()

    def interrupt(self) -> None:
        if link := self._sock:
            with contextlib.suppress(OSError):
                link.shutdown(socket.SHUT_RDWR)

    def list_stations(self) -> list[Station]:
        answer = self.info_dict("STATIONS")
        try:
            if self.protocol is Protocol.V4:
                return [tuple(entry["id"].partition("_")[::2]) for entry in answer.get("station", ())]
            return [(entry["network"], entry["name"]) for entry in answer["seedlink"].get("station", ())]
        except (KeyError, TypeError, AttributeError):
            raise SeedLinkError("its list of stations cannot be read; name the stations") from None

    def subscribe(self, requests: list[Request], end: float | None = None) -> None:
        """Request stations by time, never by packet number, since a server that restarts may reuse those.

        The stations that the server does not have are added to `refused`.
        """
        assert self.protocol is not None
        until = None if end is None else datetime.fromtimestamp(math.ceil(end), UTC)
        for request in requests:
            stream = Stream("_".join(request.station), request.selectors)
            since = datetime.fromtimestamp(math.floor(request.start), UTC)
            plan = _commands.plan_negotiation(
                self.protocol, [stream], bool(until), True, False, False, False, since, until
            )
            if not self._select_station(stream.station_id, plan[:-1], window=bool(until)):
                self.refused.add(request.station)
        if len(self.refused) == len(requests):
            names = ", ".join(".".join(request.station) for request in requests[:5])
            raise SeedLinkError(f"it has none of the stations asked for ({names or 'it lists none'})")
        self._send_command(plan[-1])
        assert self._sock is not None
        self._sock.settimeout(self.url.timeout_s)
        self._streaming = True

    def records(self) -> Iterator[bytes]:
        """Give miniSEED records until the server says that there are no more."""
        while True:
            try:
                frame = self._recv_frame()
            except (SeedLinkError, ValueError) as error:
                if isinstance(error, TimeoutError) or not self.is_connected:
                    self._streaming = True  # a time-out in mid-packet has closed the socket and reset this
                    raise
                self._skip_to_next_packet()
                continue
            if frame is None:
                return
            if isinstance(frame, SeedLinkResponse):
                reason = frame.message or frame.code or "no reason given"
                raise SeedLinkError(f"it reports an error: {reason}")
            if self._is_json_error_frame(frame):
                raise SeedLinkError(f"it reports an error: {self._json_error_message(frame.payload)[:200]}")
            if frame.payload_format in "23":
                yield frame.payload

    def _select_station(self, station_id: str, commands: list[_commands.Command], window: bool) -> bool:
        station, *selectors, data = commands
        if not self._is_accepted(station):
            return False
        for selector in selectors:
            self._is_accepted(selector)  # if not, all channels come, and the station file chooses among them
        if self._is_accepted(data):
            return True
        if window:
            return False
        _log.warning("%s gives no past data of %s, so there is a gap up to now", self.url, station_id)
        return self._is_accepted(_commands.Command("DATA", data.parse, data.terminator))

    def _is_accepted(self, command: _commands.Command) -> bool:
        try:
            return bool(self._send_command(command))
        except SeedLinkError as error:  # version 4 raises where version 3 answers
            if isinstance(error, TimeoutError) or not self.is_connected:
                raise
            return False

    def _recv_frame_v3(self) -> _RawFrame:
        """Unlike the library's, this does not parse the record, and consumes nothing if it fails."""
        head = self._peek(HEADSIZE_V3 + _DETECT_BYTES)
        header = parse_header_v3(head)
        if header.is_info:
            return super()._recv_frame_v3()
        length, _ = mseed.detect_record_length(head[HEADSIZE_V3:]) or (_PLAIN_RECORD_BYTES, 2)
        if length > MAX_RECORD_BYTES:
            raise SeedLinkError("the record is too long")
        payload = self._take(HEADSIZE_V3 + length)[HEADSIZE_V3:]
        return _RawFrame("", header.seqnum, FORMAT_MSEED2, "D", payload, False)

    def _skip_to_next_packet(self) -> None:
        self.damaged += 1
        signature = b"SE" if self.protocol is Protocol.V4 else b"SL"
        self._take(1)
        while self._peek(2) != signature:
            self._take(1)


class SilenceError(DataError):
    """The socket is open, but nothing comes."""
