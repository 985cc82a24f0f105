"""One signal in the four modules' messages, stage by stage."""

from dataclasses import replace

from scpt.model.events import (
    Alert,
    Amplitude,
    Arrival,
    Bearing,
    Ellipse,
    Event,
    Evidence,
    Magnitude,
    Origin,
    Pick,
    Stage,
)
from support.messages import SENSOR, TIME

EVENT = "scpt.p.event"
FIRST_P = Pick(
    "scpt.p", SENSOR, "HHZ", TIME, "P", Stage.PRELIMINARY, "scptpick", bearing=Bearing(280.0, 20.0)
)
DIRECTED_P = replace(FIRST_P, stage=Stage.DIRECTED, author="scptazi", bearing=Bearing(284.0, 8.0))
MONITORED_P = replace(FIRST_P, stage=Stage.MONITORED, author="scptmon", bearing=Bearing(285.0, 7.0))
FINAL_P = replace(DIRECTED_P, stage=Stage.FINAL, bearing=Bearing(286.0, 5.0, 46.0, 4.0, 13.7, 1.1))
S = Pick("scpt.s", SENSOR, "HHN", TIME + 28, "S", Stage.FINAL, "scptazi", parent_id="scpt.p")
OTHER_S = replace(S, id="scpt.s2", time=TIME + 31)
AMPLITUDES = (
    Amplitude("scpt.snr", "scpt.p", SENSOR, "HHZ", "snr", 12.0, "", TIME, "scptazi"),
    Amplitude("scpt.mb", "scpt.p", SENSOR, "HHZ", "mb", 40.0, "nm", TIME + 1, "scptazi", 0.8),
    Amplitude("scpt.ml", "scpt.p", SENSOR, "HHN", "ML", 500.0, "nm", TIME + 30, "scptazi", 0.4),
)
P_ARRIVAL = Arrival("scpt.p", "Pn", 245.0, 103.6, 0.0, -0.2)
S_ARRIVAL = Arrival("scpt.s", "Sn", 245.0, 103.6, 0.3)
MAGNITUDE = Magnitude("scpt.m", 3.1, ("scpt.ml",), (3.1,))
ORIGIN = Origin(
    "scpt.o", TIME - 37, 51.3, 25.8, 5.0, (P_ARRIVAL, S_ARRIVAL), 1, Ellipse(40, 12, 14), magnitude=MAGNITUDE
)
_EVIDENCE = Evidence(0.9, 0.8, 0.72, 286.2, 20.0, 286.0, 46.0, 46.0, 28.0, 3.0, 28.0)
_AT_SITE = Origin("scpt.rivne", TIME - 37.5, 51.32, 25.89, 0.0, (P_ARRIVAL, S_ARRIVAL))
ALERT = Alert("scpt.rivne", "rivne-npp", "Рівненська АЕС <&'>", SENSOR, "strong", _AT_SITE, _EVIDENCE)
EARLY_ALERT = replace(ALERT, grade="p-only", origin=replace(_AT_SITE, arrivals=(P_ARRIVAL,)))
RIVAL = replace(
    ALERT, id="scpt.rival", site_id="rival", rank=2, origin=replace(_AT_SITE, id="scpt.rival", latitude=51.0)
)

PICKED = Event(EVENT, "scptpick", (FIRST_P,))
DIRECTED = Event(EVENT, "scptazi", (DIRECTED_P,), AMPLITUDES[:1])
ANALYSED = Event(EVENT, "scptazi", (FINAL_P, S), AMPLITUDES)
ALERTED = Event(EVENT, "scptmon", (MONITORED_P, S), alerts=(ALERT,))
LOCATED = Event(EVENT, "scptloc", (FINAL_P, S), AMPLITUDES, (ORIGIN,), type="undecided")
WHOLE = replace(
    LOCATED,
    alerts=(replace(ALERT, origin=replace(_AT_SITE, magnitude=replace(MAGNITUDE, id="scpt.rivne.m"))),),
    type="explosion",
)
REREAD = replace(
    LOCATED,
    picks=(FINAL_P, OTHER_S),
    origins=(
        replace(
            ORIGIN,
            longitude=25.5,
            arrivals=(P_ARRIVAL, replace(S_ARRIVAL, pick_id="scpt.s2")),
            magnitude=None,
        ),
    ),
)
