"""The sites that a station watches, and the zones of deep earthquakes that it knows."""

from dataclasses import dataclass

from scpt.model.setting import setting


@dataclass(frozen=True, slots=True)
class Site:
    """A watched site, given by its coordinates, by back-azimuth, emergence and S−P time, or by both."""

    id: str = setting("", "Short name, unique at the station.")
    name: str = setting("", "Name to show; by default the id.")
    latitude: float | None = setting(None, "Degrees north.", -90, 90)
    longitude: float | None = setting(None, "Degrees east.", -180, 180)
    depth_km: float = setting(0.0, "Source depth.", 0, 700)
    radius_km: float = setting(10.0, "Radius; at least 15% of the distance is used.", 0, 1000)
    backazimuth_deg: float | None = setting(None, "α: degrees from north.", 0, 360, "backazimuth")
    emergence_deg: float | None = setting(None, "γ: degrees above the horizontal.", -90, 90, "emergence")
    s_minus_p_s: float | None = setting(None, "τ: seconds from P to the first S.", 0.1, 200, "s-minus-p")
    continuous_matching: bool = setting(False, "Run its templates on all data, to find weaker events.")
    routine: bool = setting(False, "Its events raise no alarm unless unusually large.")
    usual_magnitude: float | None = setting(None, "A routine site's largest usual ML.", -3, 6)
    working_hours: str = setting("", "Such as `Mon-Fri 9-17; Sat 22:00-02:00 Kyiv`.")
    time_zone: str = setting("", "For hours that name none.")


@dataclass(frozen=True, slots=True)
class Zone:
    """An area whose earthquakes are known to be deep. It moves the depth of origins but raises no alert."""

    latitude: float = setting(0.0, "Degrees north.", -90, 90)
    longitude: float = setting(0.0, "Degrees east.", -180, 180)
    depth_km: float = setting(100.0, "Usual source depth.", 0, 700)
    radius_km: float = setting(50.0, "Radius.", 1, 1000)
