"""A site that a signal fits, with the statistic that decided so."""

from typing import NamedTuple

from scpt.analysis.source.phases import LaterPhase
from scpt.analysis.update import Update
from scpt.polarization.directions import Direction
from scptmon.grading import AlertState


class Decision(NamedTuple):
    """The statistic that decides an alert, with its value and threshold."""

    statistic: str
    value: float
    threshold: float
    windows: tuple[int, ...] = ()
    ray: Direction | None = None
    """Only a papers' statistic has these: the first samples of its windows, and its ray as recorded."""


class Candidate(NamedTuple):
    """A site that a signal fits, or once fitted. `number` is its row in the site table."""

    number: int
    state: AlertState | None
    """None if a papers' statistic is evaluated in every window, which gives no probability."""
    shear: list[LaterPhase]
    backazimuth_tolerance_deg: float
    delay_tolerance_s: float
    decision: Decision
    update: Update | None
    """The update that found the S; None if the statistic itself did."""
