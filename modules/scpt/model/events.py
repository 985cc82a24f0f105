"""What the modules tell each other. Times are UTC seconds since 1970.

An id is the NAME of `smi:AUTHORITY/NAME`. Ours are made from the data alone, and hold no slash.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal, TypeVar

from scpt.model.sensors import Coordinates, SensorId

Grade = Literal["p-only", "possible", "probable", "strong"]
GRADES: tuple[Grade, ...] = ("p-only", "possible", "probable", "strong")
"""From the least sure to the most."""

EventType = Literal["earthquake", "explosion", "undecided"]


class Stage(IntEnum):
    """How far the work on a pick has come. Of two picks with one id, the later stage stands."""

    FOREIGN = 0
    """Another author's pick, which is never altered."""
    PRELIMINARY = 1
    DIRECTED = 2
    MONITORED = 3
    FINAL = 4
    """The search for S is over."""


@dataclass(frozen=True, slots=True)
class Bearing:
    """Where a P wave came from. Each sigma is one standard deviation."""

    backazimuth_deg: float
    backazimuth_sigma_deg: float
    emergence_deg: float | None = None
    emergence_sigma_deg: float | None = None
    slowness_s_deg: float | None = None
    slowness_sigma_s_deg: float | None = None


@dataclass(frozen=True, slots=True)
class SHypothesis:
    """One way to read what follows a P: the first S, or Lg, came so long after it."""

    phase: Literal["S", "Lg"]
    delay_s: float
    probability: float
    sigma_s: float | None = None
    """How well the delay was measured. It leaves out the error of the velocity model."""


@dataclass(frozen=True, slots=True)
class SourceClassification:
    """What kind of source a P wave has. With its bearing and readings, this is the estimate of the source."""

    elapsed_s: float
    """The data after P that the estimate has read. Of two estimates of one signal, the later one stands."""
    regional: float
    distant: float
    """What these two lack of 1 is the share of "no event": noise, or a later phase of an earlier source."""
    s_pending: float = 0.0
    """Given a regional source, the probability that its S is still to come."""
    depths: tuple[float, ...] = ()
    """Given a regional source, the probabilities of 0–35, 35–70, 70–120 and over 120 km."""


@dataclass(frozen=True, slots=True)
class BandRatio:
    """log10 of the P amplitude over the S amplitude in one band, not corrected for distance."""

    low_hz: float
    high_hz: float
    log_ratio: float


@dataclass(frozen=True, slots=True)
class Pick:
    id: str
    sensor: SensorId
    channel: str
    time: float
    phase: str
    """P for a first arrival; Pg, S (the first shear wave) or Lg for a later one. Arrivals say Pn or Sn."""
    stage: Stage
    author: str = ""
    method: str = ""
    time_sigma_s: float | None = None
    parent_id: str | None = None
    """For a later phase, the P pick that it follows."""
    source_id: str | None = None
    """The other author's pick that this one was made from."""
    station: Coordinates | None = None
    bearing: Bearing | None = None
    polarity: Literal["positive", "negative"] | None = None
    snr: float | None = None
    linearity: float | None = None
    confidence: float | None = None
    """The chance that it is what its phase says."""
    distant: bool = False
    """It looks like the P wave of an earthquake beyond regional distances."""
    readings: tuple[SHypothesis, ...] = ()
    """Likeliest first; what their probabilities lack of 1 is the chance that no S was seen."""
    p_over_s: tuple[BandRatio, ...] = ()
    shares: SourceClassification | None = None
    value: float | None = None
    threshold: float | None = None
    """Where `method` is one of the papers': its statistic at this pick, and what that had to pass."""
    estimator: str = ""
    """On a P pick, the method that was asked for its direction."""
    shear_test: str = ""
    """On a P pick, the method that searched for its S."""

    @property
    def is_first_arrival(self) -> bool:
        return self.parent_id is None


@dataclass(frozen=True, slots=True)
class Amplitude:
    id: str
    pick_id: str
    """The P pick of the signal."""
    sensor: SensorId
    channel: str
    type: Literal["snr", "mb", "ML", "A"]
    """ML is on a horizontal Wood–Anderson trace of gain 1; A is the same peak where no response is known."""
    value: float
    unit: Literal["", "nm", "counts"]
    time: float
    author: str = ""
    period_s: float | None = None
    snr: float | None = None
    clipped: bool = False
    flat_response: bool = False
    elapsed_s: float | None = None
    """The data after P that was read. Of two versions of one amplitude, the one that read more stands."""
    provisional: bool = False
    """The strongest waves had not yet passed, so it may still grow."""
    gain_changed: bool = False
    """The sensor's gain is not the one that it was calibrated with, so its magnitude correction is void."""


@dataclass(frozen=True, slots=True)
class Arrival:
    pick_id: str
    phase: str
    distance_km: float | None = None
    azimuth_deg: float | None = None
    """From the source to the station."""
    time_residual_s: float | None = None
    backazimuth_residual_deg: float | None = None


@dataclass(frozen=True, slots=True)
class Ellipse:
    """Holds the epicentre nine times in ten."""

    major_km: float
    minor_km: float
    azimuth_deg: float


@dataclass(frozen=True, slots=True)
class Magnitude:
    id: str
    value: float
    amplitude_ids: tuple[str, ...]
    station_values: tuple[float, ...]
    """One for each amplitude."""
    type: str = "ML"
    """`Mmin` marks a lower bound."""
    flat_response: bool = False
    provisional: bool = False
    """It rests on an amplitude that may still grow."""


@dataclass(frozen=True, slots=True)
class SiteProbability:
    """What several stations together say of one watched site."""

    site_id: str
    probability: float
    grade: Grade | None = None
    """None where the site lies outside the 90% region of their origin."""


@dataclass(frozen=True, slots=True)
class Origin:
    """A source. Where the station has no known place, it has no coordinates, only a distance."""

    id: str
    time: float
    latitude: float | None
    longitude: float | None
    depth_km: float
    arrivals: tuple[Arrival, ...]
    station_count: int = 1
    ellipse: Ellipse | None = None
    time_sigma_s: float | None = None
    depth_sigma_km: float | None = None
    distance_sigma_km: float | None = None
    magnitude: Magnitude | None = None
    doubt: str | None = None
    """Why the result is doubtful, in words."""
    minimum_magnitude: Magnitude | None = None
    """The source is at least this large. It is given where the record clips or ML saturates."""
    type: EventType | None = None
    type_evidence: str | None = None
    """On a single-station origin, the type and its evidence are what that station alone says."""
    sites: tuple[SiteProbability, ...] = ()
    """On an origin from several stations: each site that it fits or that a station alerted, best first."""

    @property
    def magnitudes(self) -> tuple[Magnitude, ...]:
        """The preferred one first: ML, and then the lower bound."""
        return tuple(filter(None, (self.magnitude, self.minimum_magnitude)))


@dataclass(frozen=True, slots=True)
class Evidence:
    """Why an alert fired. What concerns S is None in one of the grade p-only."""

    omega_p: float
    omega_s: float | None
    f: float | None
    expected_backazimuth_deg: float
    backazimuth_tolerance_deg: float
    measured_backazimuth_deg: float | None
    expected_emergence_deg: float
    measured_emergence_deg: float | None
    expected_delay_s: float
    """Of `shear_phase` after P, as are the tolerance and the measured delay."""
    delay_tolerance_s: float
    measured_delay_s: float | None
    shear_phase: Literal["S", "Lg"] = "S"
    statistic: str = "onsets"
    """`omega-p` is Ω_P alone, which decides the grade p-only where a papers' statistic was chosen."""
    value: float = 0.0
    """Of the statistic that decided, beside its threshold."""
    threshold: float = 0.0
    windows_s: tuple[float, ...] = ()
    """Where the windows of a papers' statistic on P and on S began, in seconds after the P pick."""
    ray_emergence_deg: float | None = None
    """The γ along which a papers' statistic was taken: the site's, or the measured one if it has none."""


@dataclass(frozen=True, slots=True)
class Alert:
    """One sensor's word that a signal came from a watched site."""

    id: str
    site_id: str
    site_name: str
    sensor: SensorId
    grade: Grade
    origin: Origin
    """At the site, with the alert's id. Its first arrival is the P pick."""
    evidence: Evidence
    rank: int = 1
    rivals: tuple[str, ...] = ()
    """The other sites that the signal fits, best first."""
    confirming_stations: int = 1
    """How many stations alerted for this site and event, this one included."""
    probability: float | None = None
    """That the source lies within the site's radius or 15% of its distance, whichever is more."""
    withdrawn: bool = False
    """Later data spoke against the site. The grade is then `possible`, or `p-only` if it was that."""
    raised_s: float | None = None
    """The seconds after P at which it was first raised."""
    elapsed_s: float | None = None
    """The data after P that this version has read. Of two versions of one alert, the later one stands."""


@dataclass(frozen=True, slots=True)
class Event:
    """The one message of the chain: what its author knows, so far, about one source.

    The first three modules each send their part of one signal, under the id that follows from its P pick.
    scptloc sends the whole, which supersedes each of its earlier events that shares a P pick with it.
    """

    id: str
    author: str
    picks: tuple[Pick, ...] = ()
    amplitudes: tuple[Amplitude, ...] = ()
    origins: tuple[Origin, ...] = ()
    """The preferred one first. Alerts carry their own."""
    alerts: tuple[Alert, ...] = ()
    type: EventType | None = None
    type_evidence: str | None = None
    note: str | None = None
    """Why there is no origin, in words."""
    absorbed: tuple[str, ...] = ()
    """P picks that scptloc dropped as repeats of one in this event. They count as shared with it."""

    @property
    def time(self) -> float:
        """Of the earliest pick."""
        return min(pick.time for pick in self.picks)


_Part = TypeVar("_Part", Pick, Amplitude, Alert)


def by_id(parts: Iterable[_Part]) -> dict[str, _Part]:
    return {part.id: part for part in parts}


def data_read_s(part: Pick | Amplitude | Alert) -> float:
    """Return the data after P that a version has read. One that does not say counts as the earliest."""
    if isinstance(part, Pick):
        return part.shares.elapsed_s if part.shares else -math.inf
    return -math.inf if part.elapsed_s is None else part.elapsed_s


def latest_picks(picks: Iterable[Pick]) -> tuple[Pick, ...]:
    """Keep the latest stage of each pick and, of that stage, the version that read most; in order of time."""
    latest = by_id(sorted(picks, key=lambda pick: (pick.stage, data_read_s(pick))))
    return tuple(sorted(latest.values(), key=lambda pick: (pick.time, pick.id)))
