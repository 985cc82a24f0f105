"""All that one sensor's past teaches."""

from collections.abc import Sequence
from dataclasses import replace

from scpt.analysis.direction.corrections import corrected
from scpt.config.calibration import Calibration
from scpt.config.settings import StationSettings
from scpt.model.sensors import Coordinates
from scptlearn.calibration.directions import learn_directions
from scptlearn.calibration.known import Observation
from scptlearn.calibration.sites import learn_sites
from scptlearn.calibration.sizes import contradiction, learn_distance, learn_magnitude
from scptlearn.calibration.trials import Lesson

_GUESS_SIGMA_DEG = 82.5


def learn_from_events(
    observations: Sequence[Observation],
    settings: StationSettings,
    coordinates: Coordinates | None,
    learned: Calibration,
) -> tuple[Calibration, list[Lesson]]:
    """Renew the parts of `learned` that these events can judge, and leave the others as they were."""
    if cause := contradiction(observations, settings):
        return learned, [Lesson("corrections", f"not learned: {cause}")]
    directions, left_out_deg, lessons = learn_directions(observations)
    if directions is not None:
        renewed = replace(
            learned, turn_deg=directions.turn_deg, mirrored=directions.mirrored, sectors=directions.sectors
        )
        # A site's α is as measured after these corrections, so it does not outlive them.
        learned = renewed if renewed == learned else replace(renewed, sites={})
    factor, on_distance = learn_distance(observations, settings)
    if on_distance.kept is not None:
        learned = replace(learned, distance_factor=factor)
    correction, on_magnitude = learn_magnitude(observations, settings)
    if on_magnitude.kept is not None:
        learned = replace(learned, magnitude_correction=correction)
    angles = [_direction(one, learned, left_out_deg) for one in observations]
    sites, on_sites = learn_sites(observations, angles, settings, coordinates, learned.distance_factor)
    return replace(learned, sites=learned.sites | sites), [*lessons, on_distance, on_magnitude, *on_sites]


def _direction(one: Observation, learned: Calibration, left_out_deg: dict[float, float]) -> float | None:
    """Return the corrected direction, unless it is too unsure to teach a site."""
    if one.votes is None:
        return None
    backazimuth_deg, sigma_deg = corrected(one.votes, learned)
    return left_out_deg.get(one.pick.time, backazimuth_deg) if sigma_deg < _GUESS_SIGMA_DEG else None
