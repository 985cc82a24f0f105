"""One file for each subcommand of `scpt`. Each imports slow libraries only inside `run`."""
