"""Passes alerts on: to a command, to a webhook, or as CAP messages."""
