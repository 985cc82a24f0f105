"""Reads dataless SEED, and the headers of a full SEED volume, through ObsPy."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from scpt.formats.inventory.epochs import ChannelEpoch, Epoch, StationEpoch
from scpt.formats.inventory.fields import Fields
from scpt.formats.inventory.responses import Stage, StatedResponse, response_of
from scpt.formats.inventory.units import ground_unit
from scpt.model.errors import DataError
from scpt.model.sensors import Coordinates

_VOLUME = re.compile(rb"\d{6}V[ *]0(05|08|10|11|12)")


def is_seed_volume(head: bytes) -> bool:
    return bool(_VOLUME.match(head))


def epochs_of(data: bytes, name: str, faults: list[str]) -> list[Epoch]:
    """Read a volume. Values that cannot be right are left out, and named in `faults`."""
    from obspy.io.xseed import Parser

    try:
        with warnings.catch_warnings(action="ignore"):
            parser = Parser(io.BytesIO(_identifier_first(data)))
    except Exception as error:  # ObsPy's parser raises whatever a damaged blockette happens to cause
        raise DataError(f"{name}: its SEED headers cannot be read ({str(error)[:200]})") from None
    return [epoch for each in parser.stations if each for epoch in _epochs(parser, each, name, faults)]


def _identifier_first(data: bytes) -> bytes:
    """Move blockette 10 to the front, where ObsPy needs it. Some writers put the index of stations first."""
    position = 8
    while data[position : position + 3] in (b"011", b"012"):
        position += max(int(data[position + 3 : position + 7]), 7)
    stop = position + int(data[position + 3 : position + 7])
    return data[:8] + data[position:stop] + data[8:position] + data[stop:]


def _epochs(parser: Any, blockettes: list[Any], name: str, faults: list[str]) -> Iterator[Epoch]:
    """Read a station's blockettes: number 50 is the station, and each 52 a channel, followed by its response.

    ObsPy's own inventory is not built, since it refuses the whole volume for one impossible value.
    """
    starts = [at for at, blockette in enumerate(blockettes) if blockette.id in (50, 52)]
    station = StationEpoch("", "")
    for start, stop in pairwise([*starts, len(blockettes)]):
        head = blockettes[start]
        if head.id == 50:
            codes = head.network_code.strip(), head.station_call_letters.strip()
            span = _span(head.start_effective_date, head.end_effective_date)
            fields = Fields(name, None, ".".join(codes), faults)
            station = StationEpoch(*codes, *span, _coordinates(head, fields), name)
            yield station
        else:
            yield _channel(parser, station, blockettes[start:stop], faults)


def _channel(parser: Any, station: StationEpoch, blockettes: list[Any], faults: list[str]) -> ChannelEpoch:
    head = blockettes[0]
    location, channel = head.location_identifier.strip(), head.channel_identifier.strip()
    codes = station.network, station.station, location, channel
    fields = Fields(station.source, None, ".".join(codes), faults)
    try:
        with warnings.catch_warnings(action="ignore"):
            stated = _response(parser.get_response_for_channel(blockettes, ".".join(codes)))
    except Exception as error:  # as above
        fields.fault(f"its response cannot be read ({' '.join(str(error).split())[:200]})")
        stated = StatedResponse()
    response, caveats = response_of(stated, channel)
    named = _unit_of_channel(parser, head)
    if response and ground_unit(named) not in (None, ground_unit(stated.unit)):
        caveats += (f"its unit is {named} in blockette 52, but {stated.unit} in its stages, which is used",)
    return ChannelEpoch(
        *codes,
        *_span(head.start_date, head.end_date),
        **fields.angles(_number(head.azimuth), _number(head.dip)),
        coordinates=_coordinates(head, fields) or station.coordinates,
        rate_hz=_number(head.sample_rate),
        response=response,
        unit=stated.unit or stated.stage_unit,
        caveats=caveats,
        source=station.source,
    )


def _unit_of_channel(parser: Any, blockette: Any) -> str:
    try:
        return str(parser.resolve_abbreviation(34, blockette.units_of_signal_response).unit_name)
    except (ValueError, KeyError, AttributeError):
        return ""


def _number(value: Any) -> float | None:
    return None if value is None or value == "" or not math.isfinite(value) else float(value)


def _coordinates(blockette: Any, fields: Fields) -> Coordinates | None:
    return fields.coordinates(*map(_number, (blockette.latitude, blockette.longitude, blockette.elevation)))


def _span(start: Any, end: Any) -> tuple[float, float]:
    return getattr(start, "timestamp", -math.inf), getattr(end, "timestamp", math.inf)


def _response(response: Any) -> StatedResponse:
    overall = response and response.instrument_sensitivity
    if not overall:
        return StatedResponse()
    stages = response.response_stages
    return StatedResponse(
        overall.input_units or "",
        _number(overall.value),
        _number(overall.frequency),
        stages=tuple(map(_stage, stages)),
        has_all_stages=len(stages) > 1,
    )


def _stage(given: Any) -> Stage:
    stage = Stage(_number(given.stage_gain), _number(given.stage_gain_frequency))
    if "LAPLACE" not in (kind := getattr(given, "pz_transfer_function_type", "")):
        return stage
    return stage._replace(
        poles=tuple(map(complex, given.poles)),
        zeros=tuple(map(complex, given.zeros)),
        in_hertz="HERTZ" in kind,
        normalization=_number(given.normalization_factor),
        normalization_hz=_number(given.normalization_frequency),
    )
