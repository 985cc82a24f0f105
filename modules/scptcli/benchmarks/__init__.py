"""The parts of `scpt benchmark`. Each is a module here whose `measure(scratch, quick)` yields figures.

`workloads` writes their synthetic data and `costs` times a command. `live_rig` and `seedlink_server` run the
modules on loopback, for the part `live` and for tests.
"""

from typing import NamedTuple

PARTS = {
    "start": "start-up time of --help and of a run",
    "chain": "time and memory for a station-day, against an ObsPy script",
    "inputs": "decoding and conditioning: files, live packets, many gaps",
    "sites": "1,000 sites against 12",
    "jobs": "two processes against one",
    "covariance": "sliding covariance analysis against ObsPy's",
    "store": "the desk's pages with a full database",
    "live": "1,500 stations through the four modules and the broker",
    "shaking": "the same while every station records an earthquake",
}


class Figure(NamedTuple):
    """One measurement, with the bounds of its target if it has one."""

    name: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def misses_target(self) -> bool:
        too_low = self.at_least is not None and not self.value >= self.at_least
        return too_low or (self.at_most is not None and not self.value <= self.at_most)
