"""The parts of `scpt benchmark`: each a module here whose `measure(scratch, quick)` yields figures."""

from typing import NamedTuple

PARTS = {
    "start": "--help of every command, and the start of a run",
    "chain": "time and memory for a station-day, beside an ObsPy script",
    "inputs": "from records to clean blocks: files, live packets, many gaps",
    "sites": "1,000 sites against 12",
    "jobs": "two processes against one",
    "covariance": "sliding covariance analysis against ObsPy's",
    "store": "the desk's pages with a full store",
    "live": "500 stations through the four modules and the broker",
}


class Figure(NamedTuple):
    name: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def misses_target(self) -> bool:
        too_low = self.at_least is not None and not self.value >= self.at_least
        return too_low or (self.at_most is not None and not self.value <= self.at_most)
