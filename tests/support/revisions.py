"""One signal as the monitor revises it: raised, moved, lowered, withdrawn and reinstated."""

from dataclasses import replace

from scpt.model.events import Event, Magnitude, SiteProbability, SourceClassification, Stage
from support import stages
from support.messages import TIME


def monitored(elapsed_s, grade, probability, delays_s, withdrawn=False):
    """scptmon's message at one time. `delays_s` gives its later picks by their ids."""
    p = replace(stages.MONITORED_P, shares=SourceClassification(elapsed_s, 0.9, 0.01))
    s = replace(stages.S, stage=Stage.MONITORED, author="scptmon")
    later = [replace(s, id=name, time=TIME + delay_s) for name, delay_s in delays_s.items()]
    arrivals = (stages.P_ARRIVAL, *(replace(stages.S_ARRIVAL, pick_id=name) for name in delays_s))
    amplitude = replace(stages.AMPLITUDES[2], id="scpt.site-ml", author="scptmon", value=10 * elapsed_s)
    alert = replace(
        stages.ALERT,
        grade=grade,
        origin=replace(stages.ALERT.origin, arrivals=arrivals),
        evidence=replace(stages.ALERT.evidence, measured_delay_s=max(delays_s.values(), default=None)),
        probability=probability,
        withdrawn=withdrawn,
        raised_s=29.0,
        elapsed_s=elapsed_s,
    )
    amplitudes = (replace(amplitude, elapsed_s=elapsed_s, provisional=elapsed_s < 50),)
    return Event(stages.EVENT, "scptmon", (p, *later), amplitudes, alerts=(alert,))


def sized(message):
    """scptloc's answer to one of those messages."""
    (amplitude,), (alert,) = message.amplitudes, message.alerts
    value = amplitude.value / 100
    magnitude = Magnitude("scpt.rivne.m", value, (amplitude.id,), (value,), provisional=amplitude.provisional)
    alert = replace(alert, origin=replace(alert.origin, magnitude=magnitude))
    return replace(message, author="scptloc", alerts=(alert,))


RAISED = monitored(29.0, "strong", 0.62, {"scpt.s": 27.0})
LOWERED = monitored(37.0, "probable", 0.3, {"scpt.s": 23.0, "scpt.lg": 33.0})
WITHDRAWN = monitored(56.0, "possible", 0.004, {"scpt.lg": 48.0}, withdrawn=True)
REINSTATED = monitored(94.0, "probable", 0.25, {"scpt.s": 29.0})
VERSIONS = (RAISED, LOWERED, WITHDRAWN, REINSTATED)

MINIMUM = Magnitude("scpt.min", 6.2, ("scpt.ml",), (6.2,), "Mmin", provisional=True)
CLIPPED = replace(
    stages.ORIGIN, magnitude=None, minimum_magnitude=MINIMUM, type="earthquake", type_evidence="it is large"
)
JOINT = replace(
    stages.ORIGIN,
    id="scpt.joint",
    station_count=3,
    magnitude=replace(stages.MAGNITUDE, id="scpt.joint.m", value=5.5),
    minimum_magnitude=replace(MINIMUM, id="scpt.joint.min", provisional=False),
    sites=(SiteProbability("rival", 0.8, "strong"), SiteProbability("rivne-npp", 0.01)),
)
LARGE = replace(
    stages.LOCATED,
    picks=(
        replace(stages.FINAL_P, shares=SourceClassification(115.0, 0.98, 0.01, 0.02, (0.9, 0.1, 0.0, 0.0))),
        stages.S,
    ),
    amplitudes=(replace(stages.AMPLITUDES[2], elapsed_s=46.0, provisional=True),),
    origins=(JOINT, CLIPPED),
    alerts=(
        replace(stages.RIVAL, site_name="Rival", rank=1, probability=0.62, raised_s=29.0, elapsed_s=56.0),
        replace(WITHDRAWN.alerts[0], origin=stages.ALERT.origin, rank=2),
    ),
)
"""An event that has every kind of magnitude, and one alert that stands beside one that was withdrawn."""
