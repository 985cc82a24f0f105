"""The plots, as the plain dictionaries that static/chart.js draws. `parts` defines them."""
