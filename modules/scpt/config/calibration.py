"""What `scpt calibrate` has learned about a sensor. The defaults change nothing."""

from dataclasses import dataclass, field, replace

from scpt.config.type_model import TypeModel
from scpt.earth.magnitude_scales import Attenuation
from scpt.earth.station_crust import Crust, station_model
from scpt.earth.travel_times import VelocityModel
from scpt.model.sensors import Setup

MAX_MAGNITUDE_CORRECTION = 1.5
"""This is a factor of 32 in amplitude. The rock under a station and a regional scale give well under 10."""
MAX_DISTANCE_FACTOR = 1.2
"""The factor holds at all distances, and no crust is farther than this from the model."""


@dataclass(frozen=True, slots=True)
class Sector:
    """The error of each frequency band's back-azimuth, for sources around one direction."""

    backazimuth_deg: float
    width_deg: float
    """At this angle from its middle, the sector's correction has faded to half."""
    band_turn_deg: tuple[float, ...]
    """For each band, the measured back-azimuth less the true one."""
    band_weight: tuple[float, ...]
    """A factor on the weight of each band's estimate."""
    unit_sigma_deg: float = 57.3
    """The uncertainty of a corrected estimate of weight 1. It falls with the root of the weight."""

    def __post_init__(self) -> None:
        if len(self.band_turn_deg) != len(self.band_weight):
            raise ValueError("a sector needs one turn and one weight for each band")
        if min(self.width_deg, self.unit_sigma_deg, *self.band_weight) <= 0:
            raise ValueError("a sector's width, weights and unit_sigma_deg must be above 0")


@dataclass(frozen=True, slots=True)
class LearnedSite:
    """A site's α, γ and τ as past events showed them, each with one standard deviation."""

    events: int
    backazimuth_deg: float
    backazimuth_sigma_deg: float
    emergence_deg: float
    emergence_sigma_deg: float
    s_minus_p_s: float | None = None
    s_minus_p_sigma_s: float | None = None


@dataclass(frozen=True, slots=True)
class Calibration:
    """The corrections for one sensor. The names of its fields are the keys of the calibration file."""

    turn_deg: float = 0.0
    """This is added to every back-azimuth. It is 180 for a reversed sensor."""
    mirrored: bool = False
    """Whether one horizontal is reversed, so that back-azimuths are negated before `turn_deg` is added."""
    sectors: tuple[Sector, ...] = ()
    distance_factor: float = 1.0
    magnitude_correction: float = 0.0
    thresholds: dict[str, float] = field(default_factory=dict)
    """The threshold for one false alarm a day, by the name of the detector or site statistic."""
    sites: dict[str, LearnedSite] = field(default_factory=dict)
    setups: tuple[Setup, ...] = field(default=(), compare=False)
    """The orientations and gains of the data that it was learned from. Version 1.0.0 did not record them."""
    crust: Crust | None = None
    """The station's own speeds. They include the distance factor, which is then 1."""
    attenuation: Attenuation | None = None
    """This is added to the magnitude correction, and holds whatever the gain."""
    type_model: TypeModel | None = None

    def __post_init__(self) -> None:
        if self.distance_factor <= 0:
            raise ValueError("distance_factor must be above 0")
        if len({len(sector.band_weight) for sector in self.sectors}) > 1:
            raise ValueError("all sectors must have the same number of bands")

    def travel_times(self, configured: VelocityModel) -> VelocityModel:
        """Return the station's velocity model with the speeds that it has learned."""
        return station_model(configured, self.crust) if self.crust else configured


def _is_possible_factor(factor: float) -> bool:
    return factor > 0 and round(max(factor, 1 / factor), 2) <= MAX_DISTANCE_FACTOR


def without_impossible(calibration: Calibration) -> tuple[Calibration, list[str]]:
    """Return the calibration less its impossible corrections, and a sentence on each that was taken out.

    A correction that neither the ground nor a sensor can explain comes from faulty input.
    """
    causes = []
    if abs(correction := calibration.magnitude_correction) > MAX_MAGNITUDE_CORRECTION:
        causes.append(f"the magnitude correction {correction:+g} is beyond ±{MAX_MAGNITUDE_CORRECTION:g}")
        calibration = replace(calibration, magnitude_correction=0.0)
    factor = calibration.distance_factor
    if not _is_possible_factor(factor):
        causes.append(f"the distance factor {factor:g} is more than {MAX_DISTANCE_FACTOR - 1:.0%} from 1")
        calibration = replace(calibration, distance_factor=1.0)
    crust = calibration.crust
    if crust and not (_is_possible_factor(crust.factor) and all(one.is_possible for one in crust.branches)):
        causes.append("the learned crust is impossible")
        calibration = replace(calibration, crust=None)
    if calibration.attenuation and not calibration.attenuation.is_possible:
        causes.append("the learned attenuation is impossible")
        calibration = replace(calibration, attenuation=None)
    possible = {
        name: site
        for name, site in calibration.sites.items()
        if abs(site.emergence_deg) <= 90 and (site.s_minus_p_s is None or 0 < site.s_minus_p_s <= 300)
    }
    causes += (f"site {name} has an impossible γ or τ" for name in calibration.sites if name not in possible)
    advice = "so it is not used; check the catalogue and the inventory, and run `scpt calibrate` again"
    return replace(calibration, sites=possible), [f"{cause}, {advice}" for cause in causes]
