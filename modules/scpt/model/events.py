"""The results that the modules exchange: picks, amplitudes, origins, alerts, and the events that hold them.

Times are UTC seconds since 1970. An id is the NAME of `smi:AUTHORITY/NAME`; ours are made from the data
alone, and hold no slash. The field names are part of the stored formats, so they cannot be changed.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal, TypeVar

from scpt.model.copying import built_quickly
from scpt.model.sensors import Coordinates, SensorId

Grade = Literal["p-only", "possible", "probable", "strong"]
GRADES: tuple[Grade, ...] = ("p-only", "possible", "probable", "strong")
"""The grades are in order of rising probability."""

SIGMAS_IN_90_PERCENT = math.sqrt(-2 * math.log(0.1))
"""A semi-axis of the 90% ellipse is so many standard deviations."""

EventType = Literal["earthquake", "explosion", "undecided"]


class Stage(IntEnum):
    """How far the work on a pick has come. Of two picks with one id, the later stage wins."""

    FOREIGN = 0
    """Another author made the pick, and it is never altered."""
    PRELIMINARY = 1
    DIRECTED = 2
    MONITORED = 3
    FINAL = 4
    """In turn, scptpick has found it, scptazi has its direction, scptmon has used it, and S is settled."""


@built_quickly
@dataclass(frozen=True, slots=True)
class Bearing:
    """Where a P wave came from. Each sigma is one standard deviation."""

    backazimuth_deg: float
    backazimuth_sigma_deg: float
    emergence_deg: float | None = None
    emergence_sigma_deg: float | None = None
    slowness_s_deg: float | None = None
    slowness_sigma_s_deg: float | None = None


@built_quickly
@dataclass(frozen=True, slots=True)
class SHypothesis:
    """The hypothesis that the first S, or Lg, arrived `delay_s` after P, with its probability."""

    phase: Literal["S", "Lg"]
    delay_s: float
    probability: float
    sigma_s: float | None = None
    """This is the measurement error of the delay, without the error of the velocity model."""


@built_quickly
@dataclass(frozen=True, slots=True)
class SourceClassification:
    """The probabilities that a P wave comes from a regional source, from a distant one, or from no event.

    Together with the pick's bearing and S hypotheses, it is the source estimate.
    """

    elapsed_s: float
    """The estimate rests on this many seconds of data after P."""
    regional: float
    distant: float
    """1 − regional − distant is the probability of noise, or of a later phase of an earlier source."""
    s_pending: float = 0.0
    """Given a regional source, this is the probability that its S is still to come."""
    depths: tuple[float, ...] = ()
    """Given a regional source, these are the probabilities of 0–35, 35–70, 70–120 and over 120 km."""


@dataclass(frozen=True, slots=True)
class BandRatio:
    """log10 of the P amplitude over the S amplitude in one band, not corrected for distance."""

    low_hz: float
    high_hz: float
    log_ratio: float


@dataclass(frozen=True, slots=True)
class TypeFeatures:
    """What a station's learned type needs besides P/S; see `scpt.analysis.type_features`."""

    log_snr: float
    rg: float | None = None
    ripple: float | None = None


@dataclass(frozen=True, slots=True)
class PastEvent:
    """What is known of the event that a template was cut from, as that template's sensor saw it."""

    time: float
    """The time of its P wave."""
    s_delay_s: float
    backazimuth_deg: float
    distance_km: float
    depth_km: float
    spread_km: float
    """One standard deviation of its epicentre, along each axis."""
    magnitude: float | None = None
    type: EventType = "undecided"
    site_id: str | None = None
    """An officer confirmed it at this site."""
    by_person: bool = False
    """A verdict or a review taught it, and not a catalogue."""

    @property
    def place(self) -> tuple[float, float]:
        return self.backazimuth_deg, self.distance_km


@dataclass(frozen=True, slots=True)
class Match:
    """A signal's likeness to the waveform of a past event, which puts its source near that event's."""

    template: PastEvent
    p_time: float
    s_delay_s: float
    """Laid over the signal, the template has its P at that time, and its S so much later."""
    significance: float
    threshold: float
    correlation: float
    low_hz: float
    high_hz: float
    """The correlation is that of the octave between these, which counts most."""
    spread_km: float
    """One standard deviation of the source around the template's epicentre, along each axis."""
    is_close: bool = False
    """The waveforms are so alike that the two sources lie within about 3 km."""
    type: EventType = "undecided"
    """The type of the closely matching templates, if they agree on one."""
    magnitude_difference: float | None = None
    """log10 of the signal's amplitude over the template's."""

    @property
    def magnitude(self) -> float | None:
        """Return the relative magnitude: the template's, plus the difference."""
        if self.template.magnitude is None or self.magnitude_difference is None:
            return None
        return round(self.template.magnitude + self.magnitude_difference, 2)


@built_quickly
@dataclass(frozen=True, slots=True)
class Pick:
    """The onset of a phase at one sensor. A P pick also carries all that was measured of its signal."""

    id: str
    sensor: SensorId
    channel: str
    time: float
    phase: str
    """It is P for a first arrival, and else Pg, S (the first shear wave) or Lg. Arrivals name Pn and Sn."""
    stage: Stage
    author: str = ""
    method: str = ""
    """This is the detector that found a P, or the test that found an S."""
    time_sigma_s: float | None = None
    parent_id: str | None = None
    """A later phase names here the P pick that it follows."""
    source_id: str | None = None
    """A pick that refines another author's names that one here."""
    station: Coordinates | None = None
    bearing: Bearing | None = None
    polarity: Literal["positive", "negative"] | None = None
    snr: float | None = None
    linearity: float | None = None
    """The first motion, the SNR and the linearity G are all measured in the first second of a P."""
    confidence: float | None = None
    """This is the probability that the phase is right."""
    distant: bool = False
    """It looks like the P wave of an earthquake beyond regional distances."""
    readings: tuple[SHypothesis, ...] = ()
    """The likeliest hypothesis is first. The probability that is left over is that of no visible S."""
    p_over_s: tuple[BandRatio, ...] = ()
    shares: SourceClassification | None = None
    value: float | None = None
    threshold: float | None = None
    """If `method` is one of the papers', these two are its statistic at this pick and its threshold."""
    estimator: str = ""
    """A P pick names here the method that was chosen to measure its direction."""
    shear_test: str = ""
    """A P pick names here the method that searched for its S."""
    manual: bool = False
    """An analyst, who is its author, has set it or has checked it."""
    match: Match | None = None
    """The template that a P pick's signal matches. Its direction and its S then come from that."""
    type_features: TypeFeatures | None = None
    """They are measured only at a sensor that has learned types."""

    @property
    def is_first_arrival(self) -> bool:
        return self.parent_id is None


@built_quickly
@dataclass(frozen=True, slots=True)
class Amplitude:
    id: str
    pick_id: str
    """This is the P pick of the signal, whichever phase the amplitude was measured on."""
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
    """This version rests on so many seconds of data after P."""
    provisional: bool = False
    """The strongest waves had not yet passed, so it may still grow."""
    gain_changed: bool = False
    """The sensor's gain is not the one that it was calibrated with, so its magnitude correction is void."""


@built_quickly
@dataclass(frozen=True, slots=True)
class Arrival:
    pick_id: str
    phase: str
    distance_km: float | None = None
    azimuth_deg: float | None = None
    """The azimuth is from the source to the station."""
    time_residual_s: float | None = None
    backazimuth_residual_deg: float | None = None


@dataclass(frozen=True, slots=True)
class Ellipse:
    """The 90% confidence ellipse of an epicentre: its semi-axes, and the azimuth of the major one."""

    major_km: float
    minor_km: float
    azimuth_deg: float


@built_quickly
@dataclass(frozen=True, slots=True)
class Magnitude:
    id: str
    value: float
    amplitude_ids: tuple[str, ...]
    station_values: tuple[float, ...]
    """There is one station magnitude for each amplitude."""
    type: str = "ML"
    """`Mmin` marks a lower bound."""
    flat_response: bool = False
    provisional: bool = False
    """It rests on an amplitude that may still grow."""


@dataclass(frozen=True, slots=True)
class SiteProbability:
    """The probability, from several stations together, that a source lies at one watched site."""

    site_id: str
    probability: float
    grade: Grade | None = None
    """It is None where the site lies outside the 90% region of their origin."""


@built_quickly
@dataclass(frozen=True, slots=True)
class Origin:
    """A located source. If the station's coordinates are unknown, it has a distance but no epicentre."""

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
    """This says in words why the origin is uncertain."""
    minimum_magnitude: Magnitude | None = None
    """The source is at least this large. It is given where the record clips or ML saturates."""
    type: EventType | None = None
    type_evidence: str | None = None
    """On a single-station origin, the type and its evidence rest on that station alone."""
    sites: tuple[SiteProbability, ...] = ()
    """A joint origin lists each site that it fits or that a station alerted, the likeliest first."""
    manual: bool = False
    """It rests on an analyst's picks."""

    @property
    def magnitudes(self) -> tuple[Magnitude, ...]:
        """Return ML, which is the preferred magnitude, and then the lower bound."""
        bound = (self.minimum_magnitude,) if self.minimum_magnitude else ()
        return (self.magnitude, *bound) if self.magnitude else bound


@built_quickly
@dataclass(frozen=True, slots=True)
class Evidence:
    """The measured and expected values behind an alert. A `p-only` alert has no measurements of S."""

    omega_p: float
    omega_s: float | None
    f: float | None
    expected_backazimuth_deg: float
    backazimuth_tolerance_deg: float
    measured_backazimuth_deg: float | None
    expected_emergence_deg: float
    measured_emergence_deg: float | None
    expected_delay_s: float
    """This delay, its tolerance and the measured delay are all those of `shear_phase` after P."""
    delay_tolerance_s: float
    measured_delay_s: float | None
    shear_phase: Literal["S", "Lg"] = "S"
    statistic: str = "onsets"
    """`omega-p` is Ω_P alone, which decides the grade p-only where a papers' statistic was chosen."""
    value: float = 0.0
    """This is the value of the statistic that raised the alert."""
    threshold: float = 0.0
    windows_s: tuple[float, ...] = ()
    """The P and S windows of a papers' statistic began this many seconds after the P pick."""
    ray_emergence_deg: float | None = None
    """A papers' statistic was taken along this emergence: the site's, or else the measured one."""


@dataclass(frozen=True, slots=True)
class Routine:
    """What one sensor knows of a signal at a routine site. `scpt.model.routine` decides on the alarm."""

    limit: float
    basis: Literal["stated", "past", "default"]
    """The site's largest usual magnitude, and where that comes from."""
    magnitude: float | None = None
    """The sensor's ML at the site's distance, or else the relative magnitude of a match."""
    in_hours: bool | None = None
    """It is None if the site has no working hours."""
    rules_out: tuple[str, ...] = ()
    """The ids of watched sites that lie well away from the site's template that the signal matches."""


@built_quickly
@dataclass(frozen=True, slots=True)
class Alert:
    """One sensor's finding that a signal fits the direction and distance of a watched site."""

    id: str
    site_id: str
    site_name: str
    sensor: SensorId
    grade: Grade
    origin: Origin
    """It lies at the site and has the alert's id. Its first arrival is the P pick."""
    evidence: Evidence
    rank: int = 1
    rivals: tuple[str, ...] = ()
    """These are the ids of the other candidate sites, the likeliest first."""
    confirming_stations: int = 1
    """So many stations raised an alert for this site and event, this one included."""
    probability: float | None = None
    """It is that of a source within the site's radius or 15% of its distance, whichever is more."""
    withdrawn: bool = False
    """Later data spoke against the site. The grade is then `possible`, or `p-only` if it was that."""
    raised_s: float | None = None
    """The alert was first raised this many seconds after P."""
    elapsed_s: float | None = None
    """This version rests on so many seconds of data after P."""
    matched: bool = False
    """The template that the P pick matches is of an event at this site."""
    routine: Routine | None = None
    """It is set if the site is a routine source."""


@built_quickly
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
    """The preferred origin is first. An alert's origin is in the alert, not here."""
    alerts: tuple[Alert, ...] = ()
    type: EventType | None = None
    type_evidence: str | None = None
    note: str | None = None
    """This says in words why there is no origin."""
    absorbed: tuple[str, ...] = ()
    """scptloc dropped these P picks as repeats of one in this event. They count as this event's picks."""
    reviewed_by: str | None = None
    typed_by: str | None = None
    """The desk sets these two: who has reviewed the event, and who gave its type. A name may be empty."""

    @property
    def time(self) -> float:
        """Return the time of the earliest pick."""
        return min([pick.time for pick in self.picks])


_Part = TypeVar("_Part", Pick, Amplitude, Alert)


def by_id(parts: Iterable[_Part]) -> dict[str, _Part]:
    return {part.id: part for part in parts}
