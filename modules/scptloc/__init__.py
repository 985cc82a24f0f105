"""The module that locates: picks, amplitudes and alerts in, events with origins and magnitudes out.

`locator` runs these steps. `signals` merges the other modules' messages into one signal per onset and sensor.
`single_station` locates each by itself, `association` groups those of one source, and `joint` locates a
group. Both kinds of origin get their arrivals, ellipse, magnitude and type from `origins`, and
`event_builder` makes the event. It may import `scpt`, and none of the other three modules.
"""
