"""An event in the forms that Python users work with: an ObsPy Stream, and a Matplotlib figure."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import obspy

from scpt.analysis.filter_bank import design, filtered, usable_band
from scpt.earth.geodesy import distance_and_azimuth
from scpt.model.events import Event, Pick
from scpt.model.sensors import Coordinates, SensorId
from scpt.model.times import iso
from scpt.model.versions import best_first
from scptrun.event_waveform import EventWaveform
from scptrun.formatting import magnitude_text

BAND_HZ = 1.0, 8.0
MAX_SENSORS = 6
"""The waveforms of the first so many P waves are drawn."""

_BEFORE_S, _SETTLE_S = 10.0, 20.0
_MAX_SITES = 5
_BLUE, _ORANGE, _GREEN = "#0072b2", "#c85400", "#007a5a"


def stream_of(waveforms: Iterable[tuple[SensorId, EventWaveform]]) -> obspy.Stream:
    """Return each sensor's longest waveform, without missing components and the samples that fill gaps."""
    stream = obspy.Stream()
    for sensor, waveform in dict(sorted(waveforms, key=lambda each: each[1].motion.size)).items():
        header = {"network": sensor.network, "station": sensor.station, "location": sensor.location}
        for letter, start, samples in waveform.recorded():
            timing = {"starttime": obspy.UTCDateTime(start), "sampling_rate": waveform.rate_hz}
            stream += obspy.Trace(samples, {**header, **timing, "channel": sensor.band + letter})
    return stream.sort()


def event_figure(event: Event, stream: Iterable[Any]) -> Any:
    """Return a figure with each sensor's traces and picks and, if anything has coordinates, a map."""
    from matplotlib import pyplot

    firsts = sorted((pick for pick in event.picks if pick.is_first_arrival), key=lambda pick: pick.time)
    sensors = list(dict.fromkeys(pick.sensor for pick in firsts or event.picks))[:MAX_SENSORS]
    centre = next((pick.station for pick in firsts if pick.station), None)
    size = 12 if centre else 8, max(1.2 + 1.7 * len(sensors), 4.5)
    figure = pyplot.figure(figsize=size, layout="constrained")
    grid = figure.add_gridspec(len(sensors), 2 if centre else 1, width_ratios=(7, 5) if centre else None)
    last_s = max(pick.time for pick in event.picks if pick.sensor in sensors) - event.time
    span_s = -_BEFORE_S, max(1.5 * last_s + 15, 45 if last_s < 1 else 0)
    for row, sensor in enumerate(sensors):
        axes = figure.add_subplot(grid[row, 0], sharex=figure.axes[0] if row else None)
        own = [each for each in stream if SensorId.of(*each.id.split(".", 3)) == sensor]
        _draw_traces(axes, own, event.time, span_s)
        _draw_picks(axes, [pick for pick in event.picks if pick.sensor == sensor], event.time)
        axes.set_ylabel(_plain(str(sensor)), fontsize="small")
        axes.tick_params(labelbottom=row == len(sensors) - 1)
    start = iso(round(event.time, 2))[11:22]
    axes.set(xlim=span_s, xlabel=f"seconds after {start} UTC; {BAND_HZ[0]:g}–{BAND_HZ[1]:g} Hz")
    if centre:
        _draw_map(figure.add_subplot(grid[:, 1]), event, firsts, centre)
    origin = event.origins[0] if event.origins else None
    kind = {"explosion": "suspected explosion", "earthquake": "earthquake"}.get(event.type or "")
    time = iso(origin.time if origin else event.time)[:19].replace("T", " ")
    figure.suptitle(", ".join(filter(None, (f"{time} UTC", magnitude_text(origin), kind))))
    return figure


def _draw_traces(axes: Any, traces: list[Any], zero: float, span_s: tuple[float, float]) -> None:
    """Draw a sensor's components on one scale, the vertical on top."""
    first, last = (obspy.UTCDateTime(zero + each) for each in (span_s[0] - _SETTLE_S, span_s[1]))
    pieces = [piece for each in traces for piece in each.slice(first, last).split() if len(piece) > 1]
    curves = []
    for piece in pieces:
        rate_hz, samples = piece.stats.sampling_rate, np.nan_to_num(piece.data - np.nanmean(piece.data))
        band = design((usable_band(*BAND_HZ, rate_hz),), rate_hz)[0]
        values = filtered(np.tile(np.float32(samples), (3, 1)), band)[0]
        times_s = piece.times() + (piece.stats.starttime.timestamp - zero)
        curves.append((piece.stats.channel, times_s[times_s >= span_s[0]], values[times_s >= span_s[0]]))
    channels = sorted({name for name, _, _ in curves}, key=lambda name: "ZN1E2".find(name[-1:]))
    peak = max((np.abs(values).max(initial=0) for _, _, values in curves), default=0) or 1
    for name, times_s, values in curves:
        axes.plot(times_s, 0.6 * values / peak - channels.index(name), color="black", linewidth=0.5)
    axes.set_yticks(-np.arange(len(channels)), list(map(_plain, channels)))
    axes.set_ylim(0.3 - max(len(channels), 1), 0.9)
    if not curves:
        axes.text(0.5, 0.5, "no waveform", ha="center", color="grey", transform=axes.transAxes)


def _draw_picks(axes: Any, picks: list[Pick], zero: float) -> None:
    for number, pick in enumerate(sorted(picks, key=lambda pick: pick.time)):
        color, at_s = _BLUE if pick.phase.startswith("P") else _ORANGE, pick.time - zero
        axes.axvline(at_s, color=color, linewidth=1)
        place = {"xycoords": axes.get_xaxis_transform(), "textcoords": "offset points", "va": "top"}
        axes.annotate(_plain(pick.phase), (at_s, 1), (2, -2 - 10 * (number % 2)), color=color, **place)


def _draw_map(axes: Any, event: Event, firsts: list[Pick], centre: Coordinates) -> None:
    """Draw in kilometres from the first station, true in distance and direction from there."""
    from matplotlib.patches import Ellipse

    def place(latitude: float, longitude: float) -> complex:
        km, azimuth_deg = distance_and_azimuth(centre, Coordinates(latitude, longitude))
        return km * complex(math.sin(math.radians(azimuth_deg)), math.cos(math.radians(azimuth_deg)))

    def mark(at: complex, symbol: str, color: str, kind: str, name: str = "") -> None:
        axes.plot(at.real, at.imag, symbol, color=color, markersize=13 if symbol == "*" else 8, label=kind)
        axes.annotate(
            _plain(name),
            (at.real, at.imag),
            (7, 9 if symbol == "s" else -11),
            textcoords="offset points",
            color=color,
        )

    for pick in firsts:
        if pick.station:
            mark(place(*pick.station[:2]), "^", "black", "station", pick.sensor.station)
    standing = {each.site_id: each for each in reversed(best_first(event.alerts)) if not each.withdrawn}
    for alert in best_first(standing.values())[:_MAX_SITES]:
        if alert.origin.latitude is not None and alert.origin.longitude is not None:
            at = place(alert.origin.latitude, alert.origin.longitude)
            mark(at, "s", _GREEN, "alerted site", f"{alert.site_name} ({alert.grade})")
    origin = event.origins[0] if event.origins else None
    if origin and origin.latitude is not None and origin.longitude is not None:
        mark(at := place(origin.latitude, origin.longitude), "*", _ORANGE, "epicentre")
        if shape := origin.ellipse:
            north = place(min(origin.latitude + 0.01, 90), origin.longitude) - at  # meridians converge
            angle = math.degrees(math.atan2(north.imag, north.real)) - shape.azimuth_deg
            style: dict[str, Any] = {"angle": angle, "color": _ORANGE, "alpha": 0.2, "label": "90% ellipse"}
            axes.add_patch(Ellipse((at.real, at.imag), 2 * shape.major_km, 2 * shape.minor_km, **style))
    handles, labels = axes.get_legend_handles_labels()
    by_label = dict(zip(labels, handles, strict=True))
    axes.legend(by_label.values(), by_label, fontsize="small")
    axes.update_datalim([(-5, -5), (5, 5)])
    axes.margins(0.2)
    axes.set(xlabel="km east", ylabel="km north")
    axes.set_aspect("equal", "datalim")
    axes.grid(alpha=0.3)


def _plain(text: str) -> str:
    """Keep Matplotlib from reading a name as a formula."""
    return text.replace("$", r"\$")
