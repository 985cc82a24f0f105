"""Follows the noise through the data that is tried, and tabulates each site's detection threshold."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from scpt.analysis.capability.magnitudes import Unknown, site_threshold
from scpt.analysis.capability.noise import MIN_WINDOW_S, capability_of
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.tracker import Tracker
from scpt.config.settings import Configuration
from scpt.earth.expectation import SiteExpectation
from scpt.model.events import Event
from scpt.model.health import Capability
from scpt.model.sensors import SensorId
from scpt.model.waveforms import Block
from scpt.runtime.chain import Chain, Processor

_STEP_S = 15.0
_QUANTILES = {"quietest tenth": 0.1, "usually": 0.5, "noisiest tenth": 0.9}  # of the time
_CAUSES = {
    Unknown.NO_RESPONSE: "its response is not known",
    Unknown.IMPOSSIBLE_NOISE: "with the gain on record, its noise is impossible",
    Unknown.TOO_LITTLE_DATA: f"the noise needs more than {MIN_WINDOW_S} s of data without a gap",
    Unknown.UNTESTED_PICKER: "it is known only for the detector `energy`, at about its usual threshold",
    Unknown.OUT_OF_RANGE: "outside the distances of the ML scale, or of the search for S",
}


class ThresholdSurvey(Processor):
    """Measures each sensor every few seconds, as the health reports of a live run do."""

    def __init__(self, configuration: Configuration) -> None:
        self._chain = Chain([self], configuration)
        self._measured: dict[SensorId, list[Capability]] = defaultdict(list)
        self._unoriented: set[SensorId] = set()

    def feed(self, block: Block) -> None:
        if not block.sensor.oriented:
            self._unoriented.add(block.sensor.id)
            return
        step = round(_STEP_S * block.sensor.rate_hz)
        for at in range(0, block.stop - block.first, step):
            self._chain.feed(replace(block, first=block.first + at, motion=block.motion[:, at : at + step]))

    def on_data(self, buffer: RingBuffer) -> list[Event]:
        if not buffer.closed:
            if buffer.settings.pick.detector == "energy":
                buffer.shared(Tracker).advance()  # its threshold follows the triggers in the noise
            self._measured[buffer.sensor.id].append(capability_of(buffer))
        return []

    def lines(self, expected: Sequence[SiteExpectation]) -> Iterator[str]:
        for sensor in sorted(self._unoriented - self._measured.keys()):
            yield f"{sensor} gives no detection threshold: it gives no direction, so no site alert"
        for sensor, measured in self._measured.items():
            if known := [each for each in measured if each.level is not None]:
                yield f"{sensor} would detect events from this ML on (events in the data count as noise):"
                yield from _table(known, expected)
            else:
                yield f"{sensor} gives no detection threshold: {_CAUSES[Unknown(measured[-1].unknown)]}"


def _table(known: Sequence[Capability], expected: Sequence[SiteExpectation]) -> Iterator[str]:
    latest = known[-1]
    levels = np.quantile(np.array([each.level for each in known], float), list(_QUANTILES.values())).tolist()
    columns = {name: replace(latest, level=level) for name, level in zip(_QUANTILES, levels, strict=True)}
    columns["at the end"] = latest
    width = max(len("site"), *(len(one.site.id) for one in expected))
    yield "  ".join((f"{'site':{width}}", *columns))
    for one in expected:
        found = [site_threshold(each, one.distance_km, one.site.depth_km) for each in columns.values()]
        if isinstance(found[0], Unknown):
            cells = [_CAUSES[found[0]]]
        else:
            cells = [f"{value:{len(name)}.1f}" for name, value in zip(columns, found, strict=True)]
        yield "  ".join((f"{one.site.id:{width}}", *cells))
