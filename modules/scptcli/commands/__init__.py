"""One file for each subcommand of `scpt`."""
