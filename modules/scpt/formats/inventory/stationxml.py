"""Reads FDSN StationXML 1.0 to 1.2."""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace

from scpt.formats.inventory.epochs import ChannelEpoch, Epoch, StationEpoch
from scpt.formats.inventory.fields import Fields, child, children, code, text
from scpt.formats.inventory.responses import Stage, StatedResponse, response_of
from scpt.parsing.safe_xml import Element, local_name

ELEMENTS = ("Channel", "Station")
"""The pieces in which a document is read."""
_COORDINATES = "Latitude", "Longitude", "Elevation"


def epochs_of(elements: Iterable[Element], name: str, faults: list[str]) -> Iterator[Epoch]:
    """Take each of the ELEMENTS as it ends, so a station's channels come before the station."""
    channels: list[ChannelEpoch] = []
    for element in elements:
        parent, line = element.getparent(), element.sourceline
        if (local_name(parent), local_name(element)) == ("Station", "Channel"):
            codes = code(parent.getparent()), code(parent), code(element, "locationCode"), code(element)
            if channel := _channel(element, codes, Fields(name, line, ".".join(codes), faults)):
                channels.append(channel)
        elif (local_name(parent), local_name(element)) == ("Network", "Station"):
            fields = Fields(name, line, f"{code(parent)}.{code(element)}", faults)
            coordinates = fields.coordinates_in(element, *_COORDINATES)
            if span := fields.span(element.get("startDate"), element.get("endDate")):
                site_name = text(element, "Site", "Name")
                yield StationEpoch(code(parent), code(element), *span, coordinates, name, site_name)
            yield from (one if one.coordinates else replace(one, coordinates=coordinates) for one in channels)
            channels = []


def _channel(element: Element, codes: tuple[str, str, str, str], fields: Fields) -> ChannelEpoch | None:
    if not (span := fields.span(element.get("startDate"), element.get("endDate"))):
        return None
    stated = _response(child(element, "Response"), fields)
    response, caveats = response_of(stated, codes[3])
    return ChannelEpoch(
        *codes,
        *span,
        **fields.angles(text(element, "Azimuth"), text(element, "Dip")),
        coordinates=fields.coordinates_in(element, *_COORDINATES),
        rate_hz=fields.number(element, "SampleRate"),
        response=response,
        unit=sys.intern(stated.unit or stated.stage_unit),
        caveats=caveats,
        source=fields.source,
    )


def _response(element: Element | None, fields: Fields) -> StatedResponse:
    if element is None:
        return StatedResponse()
    overall, stages = child(element, "InstrumentSensitivity"), children(element, "Stage")
    first = stages[0] if stages else None
    return StatedResponse(
        text(overall, "InputUnits", "Name"),
        fields.number(overall, "Value"),
        fields.number(overall, "Frequency"),
        text(overall, "OutputUnits", "Name"),
        tuple(_stage(stage, fields) for stage in stages),
        stage_unit=text(first, "*", "InputUnits", "Name"),
        has_all_stages=len(stages) > 1 or text(first, "*", "OutputUnits", "Name").upper().startswith("COUNT"),
    )


def _stage(element: Element, fields: Fields) -> Stage:
    gain, analogue = child(element, "StageGain"), child(element, "PolesZeros")
    stage = Stage(fields.number(gain, "Value"), fields.number(gain, "Frequency"))
    if "LAPLACE" not in (kind := text(analogue, "PzTransferFunctionType")):
        return stage
    poles, zeros = (
        tuple(
            complex(fields.number(root, "Real") or 0, fields.number(root, "Imaginary") or 0)
            for root in children(analogue, name)
        )
        for name in ("Pole", "Zero")
    )
    return stage._replace(
        poles=poles,
        zeros=zeros,
        in_hertz="HERTZ" in kind,
        normalization=fields.number(analogue, "NormalizationFactor"),
        normalization_hz=fields.number(analogue, "NormalizationFrequency"),
    )
