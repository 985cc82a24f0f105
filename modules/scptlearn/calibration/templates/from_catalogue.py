"""Keeps the templates of a catalogue's events, for `scpt calibrate`."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from statistics import median

from scpt.analysis.templates.matching import SAME_EVENT_S
from scpt.config.settings import StationSettings
from scpt.config.templates import Template
from scpt.model.events import PastEvent, Pick
from scpt.model.sensors import SensorId
from scpt.model.waveforms import Block
from scptlearn.calibration.known_events import Measurement
from scptlearn.calibration.report import ReportRow
from scptlearn.calibration.templates.cutting import cut, past_event, span_of
from scptlearn.calibration.templates.keeping import Offer, chosen, offer_of, store, stored
from scptlearn.calibration.templates.validation import validate

ReadBlocks = Callable[[float, float], Iterable[Block]]
"""A function that returns a station's blocks between two times."""

_SETTLING_S = 30.0  # for the conditioning


def keep_catalogued(
    measurements: Sequence[Measurement],
    sensor: SensorId,
    settings: StationSettings,
    read: ReadBlocks,
    folder: Path,
    dry_run: bool,
    earlier: Sequence[Measurement],
    since: float,
) -> list[ReportRow]:
    """Make the templates those of these events, which are all that the sensor knows from catalogues.

    A template goes with an `earlier` event that is dropped, and if it is from before `since`. One whose event
    was not kept, as when only the calibration and the templates were copied here, stays.
    """

    def cut_from_data(event: PastEvent, pick: Pick) -> Template | None:
        start, end = span_of(event)
        blocks = read(start - _SETTLING_S, end + _SETTLING_S)
        return cut((block for block in blocks if block.sensor.id == sensor), event, pick)

    events = [(past_event(one.pick, one.known, settings), one.pick) for one in measurements]
    held = stored(folder, False, sensor)
    offers = [Offer(event, pick.snr or 0.0, partial(cut_from_data, event, pick)) for event, pick in events]
    times = [one.pick.time for one in (*earlier, *measurements)]
    for each in held:
        if each.event.time >= since and all(abs(each.event.time - at) > SAME_EVENT_S for at in times):
            offers.append(offer_of(each))
    templates = chosen(offers, held)
    consistent, misses_km = validate(templates)
    if not dry_run:
        store(folder, held, consistent)
    report = []
    if consistent:
        finding = f"{len(consistent)} event{'s' * (len(consistent) > 1)}"
        if len(consistent) > 1:
            finding += f", of which {len(misses_km)} are recognised from the others"
        after = f"{median(misses_km):.1f} km" if misses_km else ""
        report.append(ReportRow("templates", finding, after=after, kept=True))
    if wrong := len(templates) - len(consistent):
        cause = "closely match events far from their own epicentres; check the catalogue"
        report.append(ReportRow("templates", f"{wrong} {cause}", kept=False))
    return report
