"""The entry point of the `scpt` command under its released name, which installed scripts still import."""

from scptcli.main import main

__all__ = ["main"]
