"""Where the results of training are kept, and the thresholds that it fitted beside the networks' weights."""

import json
import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from scpt.model.errors import ScptError

VERSION = 1
SHIPPED = Path(__file__).parent / "weights"
FOLDER_VARIABLE = "SCPT_WEIGHTS"
"""Names another training's folder, so that its weights can be scored on regions that they never saw."""
FILE_NAME = "thresholds.json"


@dataclass(frozen=True, slots=True)
class Fitted:
    """Each value is fitted to the answers of networks on regions that they did not learn from."""

    first_gain: float = 1.0
    first_offset: float = 0.0
    later_gain: float = 1.0
    later_offset: float = 0.0
    """These turn the log odds of the first look, and of the later ones, into the picker's score."""
    event_offset: float = 0.0
    """Added to the log odds of an event, as noise is more common at a station than in training."""
    crust_error: float = 0.05
    """The share by which a delay of S misjudges the distance, where the crust is not the model's."""
    direction_factor: float = 1.0
    """On the sigma that the network states for a direction."""
    least_probability: float = 0.25
    """Of a site's vicinity, from which the site gets an alert."""
    strong_probability: float = 0.35
    """Of a site, from which its alert is `strong`."""
    alert_score: float = 2.0
    """The score from which a regional event is taken as real, at the default rate of false alerts."""
    usual_log_ratio: float = -0.5
    ratio_per_decade_hz: float = 0.3
    ratio_per_decade_km: float = 0.3
    """log10 P/S of earthquakes at 5 Hz and 100 km, and its rise with a tenfold frequency and distance."""
    earthquake_excess: float = 0.3
    explosion_excess: float = 0.55
    """In log10 over that ratio: what nine earthquakes in ten stay under, and all but one in fifty."""


def folder() -> Path:
    return Path(os.environ.get(FOLDER_VARIABLE) or SHIPPED)


@cache
def fitted() -> Fitted:
    path = folder() / FILE_NAME
    try:
        values = json.loads(path.read_text(encoding="utf-8"))
        if (version := values.pop("version", None)) != VERSION:
            raise ValueError(f"it has version {version}, and this scpt reads version {VERSION}")
        return Fitted(**values)
    except (OSError, ValueError, TypeError, AttributeError) as error:
        raise ScptError(f"{path} does not hold the thresholds of a training: {error}") from error
