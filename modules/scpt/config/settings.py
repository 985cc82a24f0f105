"""Every setting of a station, defined once. The parser, the schema and the manual follow from these."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Literal

from scpt.config.calibration import Calibration
from scpt.config.templates import TemplateFolder
from scpt.config.weights import Weights
from scpt.earth.magnitude_scales import SCALES, Scale, ScaleName
from scpt.model.sensors import Coordinates
from scpt.model.setting import setting
from scpt.model.sites import Site, Zone

Detector = Literal["energy", "sta-lta", "max-direction", "covariance", "scan", "scan-squared"]
Estimator = Literal["vote", "covariance", "max-sample", "mean-angle", "least-squares", "scan", "scan-squared"]
ShearTest = Literal["onsets", "histogram", "orthogonal"]
SiteStatistic = Literal["onsets", "ratio", "complement", "ellipsoid"]

_PROBABILITY_HELP = "Share of noise windows that may pass a papers' statistic, in place of a daily rate."


@dataclass(frozen=True, slots=True)
class Orientation:
    """Where a channel points.

    It is used where the inventory gives no usable orientation, or has the channel pointing down. Any other
    disagreement with the inventory gives a warning.
    """

    channel: str = setting("", "Channel code, such as HH1, or LOCATION.CHANNEL.")
    azimuth_deg: float = setting(0.0, "Degrees clockwise from north.", 0, 360, "azimuth")
    dip_deg: float = setting(0.0, "Degrees down from the horizontal; −90 is up.", -90, 90, "dip")


@dataclass(frozen=True, slots=True)
class PickSettings:
    """The settings of scptpick, which finds P onsets."""

    detector: Detector = setting("energy", "How onsets are found; all but `energy` are the papers'.")
    false_alarms_per_day: float = setting(20.0, "Picks a day that noise alone may cause.", 0.1, 10_000)
    threshold: float | None = setting(None, "Fixed score, or papers' statistic, that a pick needs.")
    window_s: float | None = setting(None, "Window of a papers' detector; by default the paper's.", 0.1, 30)
    low_hz: float = setting(1.5, "Lower corner of the band of a papers' detector.", 0.01, 200)
    high_hz: float | None = setting(None, "Its upper corner; by default 10 Hz or 0.4 of the rate.", 0.1, 250)
    false_alarm_probability: float | None = setting(None, _PROBABILITY_HELP, 0.0001, 0.5)
    false_matches_per_day: float = setting(
        0.01, "Picks a day that continuous matching may make in noise.", 1e-4, 100
    )


@dataclass(frozen=True, slots=True)
class AziSettings:
    """The settings of scptazi, which measures the direction and finds S."""

    estimator: Estimator = setting("vote", "How angles are measured; all but `vote` are the papers'.")
    shear_test: ShearTest = setting("onsets", "How S is found; all but `onsets` are the papers'.")
    window_s: float = setting(1.0, "Window of a papers' estimator or test.", 0.05, 30)
    low_hz: float = setting(1.0, "Lower corner of the band of a papers' estimator or test.", 0.01, 200)
    high_hz: float | None = setting(None, "Its upper corner; by default 8 Hz or 0.4 of the rate.", 0.1, 250)
    max_distance_km: float = setting(1500.0, "How far away S is searched for.", 10, 1500)
    surface_vs_km_s: float = setting(3.0, "S velocity under the station, for the slowness.", 0.1, 5)
    shear_threshold: float | None = setting(None, "Threshold of a papers' S test; by default its own.", 0, 1)
    templates: bool = setting(True, "Compare signals with the templates of past events.")

    @property
    def uses_templates(self) -> bool:
        """A papers' estimator or test is chosen for its own result, which no match may replace."""
        return self.templates and self.estimator == "vote" and self.shear_test == "onsets"


@dataclass(frozen=True, slots=True)
class MonSettings:
    """The settings of scptmon, which raises alerts for sites."""

    statistic: SiteStatistic = setting("onsets", "What raises alerts; all but `onsets` are the papers'.")
    false_alarms_per_day: float = setting(0.05, "Alerts a day and site that noise may cause.", 0.001, 10_000)
    threshold: float | None = setting(None, "Probability, or papers' statistic, that an alert needs.")
    p_only: bool = setting(True, "Alert on a clear P from a site's direction when no S is seen.")
    window_s: float = setting(1.0, "Window of Ω_P and Ω_S.", 0.1, 30)
    low_hz: float = setting(1.0, "Lower corner of the band of Ω_P and Ω_S.", 0.01, 200)
    high_hz: float | None = setting(None, "Its upper corner; by default 8 Hz or 0.4 of the rate.", 0.1, 250)
    at_onsets: bool = setting(False, "Test a papers' statistic only at picked P and S onsets.")
    false_alarm_probability: float | None = setting(None, _PROBABILITY_HELP, 0.0001, 0.5)
    p_only_threshold: float = setting(0.81, "Ω_P that a `p-only` alert needs with a papers' statistic.", 0, 1)

    @property
    def is_continuous(self) -> bool:
        """Whether a papers' statistic is tested in every window."""
        return self.statistic != "onsets" and not self.at_onsets


@dataclass(frozen=True, slots=True)
class LocSettings:
    """The settings of scptloc, which gives origins and magnitudes."""

    depth_km: float = setting(10.0, "Default depth of an origin.", 0, 700)
    ml_log_distance: float = setting(
        None, "a in ML = log A + a log r + b r + c; by default the scale's.", 0, 5
    )
    ml_distance: float = setting(None, "b in the same formula; by default the scale's.", -0.1, 0.1)
    ml_constant: float = setting(None, "c in the same formula; by default the scale's.", -10, 10)
    ml_scale: ScaleName = setting("iaspei", "The published scale of local magnitude.")

    def __post_init__(self) -> None:
        """Take each coefficient that was not given from the named scale."""
        for name in ("log_distance", "distance", "constant"):
            if getattr(self, f"ml_{name}") is None:
                object.__setattr__(self, f"ml_{name}", getattr(SCALES[self.ml_scale], name))

    @property
    def magnitude_scale(self) -> Scale:
        return _scale(self.ml_scale, self.ml_log_distance, self.ml_distance, self.ml_constant)


@lru_cache(maxsize=256)
def _scale(name: ScaleName, log_distance: float, distance: float, constant: float) -> Scale:
    return replace(SCALES[name], log_distance=log_distance, distance=distance, constant=constant)


@dataclass(frozen=True, slots=True, eq=False)
class StationSettings:
    """One station's file, together with its site lists and its calibrations."""

    network: str = setting("", "Network code.")
    code: str = setting("", "Station code.")
    latitude: float | None = setting(None, "Degrees north; used if the inventory has none.", -90, 90)
    longitude: float | None = setting(None, "Degrees east.", -180, 180)
    elevation_m: float = setting(0.0, "Metres above sea level.", -12_000, 9000)
    sensor: str | None = setting(None, "The one sensor to use, such as HH or 00.HH; by default all.")
    velocity_model: str = setting("iasp91", "iasp91, or the YAML file of a layered model.")
    orientations: tuple[Orientation, ...] = ()
    sites: tuple[Site, ...] = ()
    zones: tuple[Zone, ...] = ()
    pick: PickSettings = PickSettings()
    azi: AziSettings = AziSettings()
    mon: MonSettings = MonSettings()
    loc: LocSettings = LocSettings()
    calibrations: dict[str, Calibration] = field(default_factory=dict)
    """The key is the sensor, as LOCATION.BAND."""
    sources: dict[str, str] = field(default_factory=dict)
    """The FILE:LINE of each element, for messages."""
    name: str = setting("", "Name in headlines; by default the code.")
    weights: str | None = setting(None, "Folder that `scpt train` wrote.")
    trained: Weights | None = None
    """What that folder held when the station file was read."""
    templates: TemplateFolder | None = None

    @property
    def coordinates(self) -> Coordinates | None:
        if self.latitude is None or self.longitude is None:
            return None
        return Coordinates(self.latitude, self.longitude, self.elevation_m)

    def calibration(self, location: str, band: str) -> Calibration:
        return self.calibrations.get(f"{location}.{band}", _NO_CALIBRATION)


_NO_CALIBRATION = Calibration()


@dataclass(frozen=True, slots=True)
class Configuration:
    """The settings of all stations. A station with no file gets the defaults."""

    stations: dict[tuple[str, str], StationSettings] = field(default_factory=dict)

    def station(self, network: str, code: str) -> StationSettings:
        return self.stations.get((network, code), _DEFAULTS)


_DEFAULTS = StationSettings()
