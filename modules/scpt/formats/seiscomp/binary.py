"""Decodes SeisComP's binary messages into the elements that the same message in XML would have.

Numbers are little-endian, texts carry their length, what is optional carries a flag, and a class is named on
first use and numbered after that. Fields have no names, so only a known class can be read or skipped.
"""

import struct
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

from lxml import etree

from scpt.formats.comments import NOT_IN_XML
from scpt.formats.seiscomp.markup import moment
from scpt.model.errors import MessageError
from scpt.parsing.safe_xml import Element

MAGIC, MAGIC_OF_VERSION_8 = b"SCBA", b"SCBB"
"""The two differ in their times alone: seconds and microseconds of 32 bits each, or microseconds of 64."""
VERSIONS = range(7, 15)
"""The minor numbers of the schemas 0.7 to 0.14."""
XML_ADVICE = (
    "give their sender `connection.contentType = xml` or, in an older SeisComP, `connection.encoding = xml`"
)
MAX_NOTIFIERS = 20_000

_UNCERTAINTY = "uncertainty:real? lowerUncertainty:real? upperUncertainty:real? confidenceLevel:real?"
_CREATION = "creationInfo:CreationInfo?"
_LAYOUTS = {
    # `name:type`, or `name` for a text. ? marks what is optional, +N the first schema that has it,
    # @ an attribute, and a dot the element's own text.
    "TimeQuantity": f"value:time {_UNCERTAINTY} pdf:TimePDF1D?+10",
    "RealQuantity": f"value:real {_UNCERTAINTY} pdf:RealPDF1D?+10",
    "TimePDF1D": "variable:TimeArray probability:RealArray",
    "RealPDF1D": "variable:RealArray probability:RealArray",
    "TimeArray": ".:array",
    "RealArray": ".:array",
    "TimeWindow": "reference:time begin:real end:real",
    "Phase": ".",
    "WaveformStreamID": "@networkCode @stationCode @locationCode @channelCode resourceURI",
    "CreationInfo": "agencyID agencyURI author authorURI creationTime:time? modificationTime:time? version",
    "Comment": f"text id start:time?+10 end:time?+10 {_CREATION}",
    "Pick": f"""@publicID time:TimeQuantity waveformID:WaveformStreamID filterID methodID
        horizontalSlowness:RealQuantity? backazimuth:RealQuantity? slownessMethodID onset:text?
        phaseHint:Phase? polarity:text? evaluationMode:text? evaluationStatus:text? {_CREATION}""",
    "Amplitude": f"""@publicID type amplitude:RealQuantity? timeWindow:TimeWindow? period:RealQuantity?
        snr:real? unit pickID waveformID:WaveformStreamID? filterID methodID scalingTime:TimeQuantity?
        magnitudeHint evaluationMode:text? {_CREATION}""",
    "Origin": f"""@publicID time:TimeQuantity latitude:RealQuantity longitude:RealQuantity
        depth:RealQuantity? depthType:text? timeFixed:flag? epicenterFixed:flag? referenceSystemID methodID
        earthModelID quality:OriginQuality? uncertainty:OriginUncertainty? type:text? evaluationMode:text?
        evaluationStatus:text? {_CREATION}""",
    "OriginQuality": """associatedPhaseCount:count? usedPhaseCount:count? associatedStationCount:count?
        usedStationCount:count? depthPhaseCount:count? standardError:real? azimuthalGap:real?
        secondaryAzimuthalGap:real? groundTruthLevel maximumDistance:real? minimumDistance:real?
        medianDistance:real?""",
    "OriginUncertainty": """horizontalUncertainty:real? minHorizontalUncertainty:real?
        maxHorizontalUncertainty:real? azimuthMaxHorizontalUncertainty:real?
        confidenceEllipsoid:ConfidenceEllipsoid? preferredDescription:text? confidenceLevel:real?+12""",
    "ConfidenceEllipsoid": """semiMajorAxisLength:real semiMinorAxisLength:real
        semiIntermediateAxisLength:real majorAxisPlunge:real majorAxisAzimuth:real majorAxisRotation:real""",
    "Arrival": f"""pickID phase:Phase timeCorrection:real? azimuth:real? distance:real? takeOffAngle:real?
        timeResidual:real? horizontalSlownessResidual:real? backazimuthResidual:real? timeUsed:flag?
        horizontalSlownessUsed:flag? backazimuthUsed:flag? weight:real? earthModelID preliminary:flag?
        {_CREATION}""",
    "StationMagnitude": f"""@publicID originID magnitude:RealQuantity type amplitudeID methodID
        waveformID:WaveformStreamID? passedQC:flag?+11 {_CREATION}""",
    "Magnitude": f"""@publicID magnitude:RealQuantity type originID methodID stationCount:count?
        azimuthalGap:real? evaluationStatus:text? {_CREATION}""",
    "StationMagnitudeContribution": "stationMagnitudeID residual:real? weight:real?",
    "Event": f"""@publicID preferredOriginID preferredMagnitudeID preferredFocalMechanismID type:text?
        typeCertainty:text? {_CREATION}""",
    "EventDescription": "text type",
    "OriginReference": ".",
    "FocalMechanismReference": ".",
    "JournalEntry": "@created:time? objectID @sender @action @parameters",
}


class UnknownContentError(MessageError):
    """Nothing is wrong with the message, but its kind, its version or one of its classes is not known."""


class _Field(NamedTuple):
    name: str
    type: str
    optional: bool


def notifiers(data: bytes) -> Iterator[Element]:
    """Yield a `notifier` element for each one in a message."""
    reader = _Reader(data)
    if (kind := reader.class_name()) != "notifier_message":
        raise UnknownContentError(f"binary messages of the class {kind[:40]!r} are not read")
    count = reader.count() if reader.flag() else 0
    if not 0 <= count <= MAX_NOTIFIERS:
        raise MessageError(f"a message announces {count:,} notifiers, and the limit is {MAX_NOTIFIERS:,}")
    for number in range(count):
        reader.expect("notifier")
        if number or reader.flag():  # in a list only the first has a flag
            notifier = etree.Element("notifier", parentID=reader.text(), operation=reader.text())
            kind = reader.class_name()
            if kind not in _LAYOUTS:
                raise UnknownContentError(f"binary objects of the class {kind[:40]!r} are not read")
            if reader.flag():
                reader.fill(etree.SubElement(notifier, kind), kind)
                yield notifier


@cache
def _layout(kind: str, version: int) -> list[_Field]:
    fields = []
    for word in _LAYOUTS[kind].split():
        word, _, since = word.partition("+")
        name, _, type_name = word.removesuffix("?").partition(":")
        if version >= int(since or 0):
            fields.append(_Field(name, type_name or "text", word.endswith("?")))
    return fields


class _Reader:
    def __init__(self, data: bytes) -> None:
        if not data.startswith((MAGIC, MAGIC_OF_VERSION_8)):
            raise MessageError("a binary message does not start with SCBA or SCBB")
        self._data = data
        self._position = len(MAGIC)
        self._classes: list[str] = []
        self._version, major = struct.unpack("<HH", self._take(4))
        if major or self._version not in VERSIONS:
            schema = f"{major}.{self._version}"
            raise UnknownContentError(f"binary messages of schema {schema} are not read; {XML_ADVICE}")
        self._values: dict[str, Callable[[], str]] = {
            "text": self.text,
            "real": lambda: repr(struct.unpack("<d", self._take(8))[0]),
            "count": lambda: str(self.count()),
            "flag": lambda: "true" if self.flag() else "false",
            "time": self._time,
            "array": self._skip_array,
        }

    def fill(self, element: Element, kind: str) -> None:
        """Read an object of a class into an element."""
        for name, type_name, optional in _layout(kind, self._version):
            is_class = type_name in _LAYOUTS
            if is_class:
                self.expect(type_name)
            if optional and not self.flag():
                continue
            if is_class:
                self.fill(etree.SubElement(element, name), type_name)
            elif not (value := self._values[type_name]()):
                continue
            elif name == ".":
                element.text = value
            elif name.startswith("@"):
                element.set(name[1:], value)
            else:
                etree.SubElement(element, name).text = value

    def class_name(self) -> str:
        number = self.count()
        if number == -1:
            self._classes.append(self.text())
        elif not 0 <= number < len(self._classes):
            raise self._damaged("a class that was never named")
        return self._classes[number]

    def expect(self, kind: str) -> None:
        if self.class_name() != kind:
            raise self._damaged(f"another class where {kind} belongs")

    def count(self) -> int:
        return int.from_bytes(self._take(4), "little", signed=True)

    def flag(self) -> bool:
        if (byte := self._take(1)[0]) > 1:
            raise self._damaged("a flag that is neither 0 nor 1")
        return bool(byte)

    def text(self) -> str:
        return NOT_IN_XML.sub(" ", self._take(self.count()).decode(errors="replace"))

    def _time(self) -> str:
        if self._data.startswith(MAGIC):
            return moment(self.count() + self.count() / 1e6)
        try:
            return moment(int.from_bytes(self._take(8), "little", signed=True) / 1e6)
        except (ValueError, OverflowError):
            raise self._damaged("a time beyond the calendar") from None

    def _skip_array(self) -> str:
        """Skip a probability density. A time takes 8 bytes, as a number does."""
        self._take(8 * self.count())
        return ""

    def _take(self, size: int) -> bytes:
        if not 0 <= size <= len(self._data) - self._position:
            raise self._damaged("an end that comes too soon")
        self._position += size
        return self._data[self._position - size : self._position]

    def _damaged(self, what: str) -> MessageError:
        return MessageError(f"a binary message is damaged: it has {what}")
