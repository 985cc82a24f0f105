"""Finds the folder of the trained weights, and reads the thresholds that were fitted beside them."""

import json
import os
from dataclasses import asdict, dataclass, replace
from functools import cache
from pathlib import Path

from scpt.config.weights import FILE_NAME, SHIPPED, VERSION, Weights
from scpt.model.errors import ScptError

FOLDER_VARIABLE = "SCPT_WEIGHTS"
"""This environment variable selects other weights, such as those of a cross-validation fold."""


@dataclass(frozen=True, slots=True)
class Fitted:
    """The values in thresholds.json. docs/development/training.md says what each is fitted to."""

    first_gain: float = 1.0
    first_offset: float = 0.0
    later_gain: float = 1.0
    later_offset: float = 0.0
    """Gains and offsets turn the log odds of the first decision, and of updates, into the picker's score."""
    event_offset: float = 0.0
    """Added to the log odds of an event, as noise is more common at a station than in training."""
    crust_error: float = 0.05
    """The relative error of a distance from S−P that comes from not knowing the crust."""
    direction_factor: float = 1.0
    """Multiplies the sigma that the network states for a direction."""
    least_probability: float = 0.25
    """A site gets an alert once its vicinity has this probability."""
    strong_probability: float = 0.35
    """An alert is graded `strong` once its site has this probability."""
    alert_score: float = 2.0
    """The score from which a regional event is taken as real, at the default rate of false alerts."""
    usual_log_ratio: float = -0.5
    ratio_per_decade_hz: float = 0.3
    ratio_per_decade_km: float = 0.3
    """log10 P/S of earthquakes at 5 Hz and 100 km, and its rise with a tenfold frequency and distance."""
    earthquake_excess: float = 0.3
    explosion_excess: float = 0.55
    """90% and 98% of earthquakes stay within these amounts above that log10 P/S."""
    detection_offset: float = 0.6
    """log10 of the smallest Wood–Anderson amplitude in nm whose P is picked over 1 nm/s of noise at 3 Hz."""
    p_spectrum_slope: float = 0.4
    """The velocity of P in a band of the detector grows with this power of the frequency."""
    pn_loss: float = 1.0
    """Far away the first P is weaker by this log10, for the same Wood–Anderson amplitude."""
    detection_per_score: float = 0.1
    """The detection threshold rises by this much with each unit of the picker's threshold."""


def folder() -> Path:
    return Path(os.environ.get(FOLDER_VARIABLE) or SHIPPED)


def write_fitted(into: Path, values: Fitted) -> None:
    rounded = {name: round(value, 4) for name, value in asdict(values).items()}
    text = json.dumps({"version": VERSION} | rounded, indent=2)
    (into / FILE_NAME).write_text(text + "\n", encoding="utf-8")


@cache
def fitted(trained: Weights | None = None) -> Fitted:
    """Return the thresholds, with the scales of a station's own weights if it has some."""
    if trained:
        return replace(fitted(), **trained.scales)
    path = folder() / FILE_NAME
    try:
        values = json.loads(path.read_text(encoding="utf-8"))
        if (version := values.pop("version", None)) != VERSION:
            raise ValueError(f"it has version {version}, and this scpt reads version {VERSION}")
        return Fitted(**values)
    except (OSError, ValueError, TypeError, AttributeError) as error:
        raise ScptError(f"{path} does not hold the thresholds of a training: {error}") from error
