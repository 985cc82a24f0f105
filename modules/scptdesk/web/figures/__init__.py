"""The plots, as the plain dictionaries that plotly.js draws. `parts` holds what they share."""
