"""The `scpt` command. It parses arguments and calls the other packages, all of which it may import.

`main` finds the subcommand in `commands/`, and `arguments` holds what several subcommands share.
`demo` and `benchmarks/` are here because they run the command itself.
"""
