"""Learns a station's thresholds and corrections from its past."""
