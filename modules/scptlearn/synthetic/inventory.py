"""Writes StationXML for synthetic records."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from scpt.system.files import replacing
from scptlearn.synthetic.record import RESPONSE, Record
from scptlearn.synthetic.sources import MALYN

_AZIMUTH_AND_DIP = {"Z": (0, -90), "N": (0, 0), "E": (90, 0)}
_SENSITIVITY_HZ = 1.0


def write_inventory(path: Path | str, records: Iterable[Record]) -> None:
    """Write each record's station, with its coordinates, orientations and response."""
    from obspy import UTCDateTime
    from obspy.core.inventory import Inventory, Network

    stations: dict[str, dict[str, Any]] = {}
    for record in records:
        network, code = record.sensor.id[:2]
        stations.setdefault(network, {})[code] = _station(record)
    networks = [Network(network, list(members.values())) for network, members in stations.items()]
    with replacing(Path(path)) as file:
        Inventory(networks, source="scpt, synthetic", created=UTCDateTime(0)).write(file, format="STATIONXML")


def _station(record: Record) -> Any:
    from obspy import UTCDateTime
    from obspy.core.inventory import Channel, Site, Station

    sensor, coordinates, since = record.sensor, record.sensor.coordinates or MALYN, UTCDateTime(0)
    _, code, location, band = sensor.id
    common = {"depth": 0, "sample_rate": sensor.rate_hz, "start_date": since}
    channels = [
        Channel(
            band + letter, location, *coordinates, azimuth=azimuth, dip=dip, response=_response(), **common
        )
        for letter, (azimuth, dip) in _AZIMUTH_AND_DIP.items()
    ]
    return Station(code, *coordinates, channels=channels, site=Site("Synthetic"), start_date=since)


def _response() -> Any:
    from obspy.core.inventory import InstrumentSensitivity, PolesZerosResponseStage, Response

    s = 2j * math.pi * _SENSITIVITY_HZ
    roots = zeros, poles = list(RESPONSE.zeros), list(RESPONSE.poles)
    shape = abs(math.prod(s - zero for zero in zeros) / math.prod(s - pole for pole in poles))
    gain = RESPONSE.gain * shape, _SENSITIVITY_HZ, "M/S", "COUNTS"
    stage = PolesZerosResponseStage(
        1, *gain, "LAPLACE (RADIANS/SECOND)", _SENSITIVITY_HZ, *roots, normalization_factor=1 / shape
    )
    return Response(instrument_sensitivity=InstrumentSensitivity(*gain), response_stages=[stage])
