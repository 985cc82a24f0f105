"""The detection threshold: the smallest magnitude at a site whose P wave a sensor would pick at present.

`noise` turns a sensor's last minute into one level, and `magnitudes` turns that level into any site's ML.
docs/development/detection-threshold.md has the method and its test.
"""
