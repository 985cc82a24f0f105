"""Geodesy, travel times and magnitude scales.

`travel_times` tabulates the `rays` through one of the velocity `profiles`, which may come from a
`model_file`. `expectation` applies them to a watched site. This package may import `parsing` and what lies
below it.
"""
