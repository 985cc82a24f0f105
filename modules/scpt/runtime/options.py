"""The command line of the four modules. It follows SeisComP's where that has a matching option."""

import argparse
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from scpt import __version__
from scpt.parsing.numbers import parse_number
from scpt.parsing.times import parse_option_time
from scpt.runtime.module import Module
from scpt.runtime.settings import parameters_of, plain_name, read_value


def utc_time(text: str) -> float:
    """Read a time, in UTC unless it says otherwise, as seconds since 1970."""
    return float(argument_type(parse_option_time)(text))


def build_parser(module: Module) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=module.name,
        usage="%(prog)s [OPTION]...",
        description=module.summary,
        epilog="An option overrides the .cfg setting named in brackets.",
        allow_abbrev=False,
    )
    parser.add_argument("-V", "--version", action="version", version=f"{module.name} {__version__}")
    parser.set_defaults(speed=0.0, start_time=None, end_time=None)
    settings = parser.add_argument_group("Settings")
    for name, parameter in parameters_of(module).items():
        if parameter.flags:
            choices = f" One of {', '.join(parameter.choices)}." if parameter.choices else ""
            settings.add_argument(
                *parameter.flags,
                dest=name,
                metavar=parameter.metavar,
                type=argument_type(partial(read_value, parameter)),
                help=f"{parameter.help}{choices} [{parameter.key}]",
            )
    _add_modes(parser.add_argument_group("Mode").add_argument, module)
    _add_process(parser.add_argument_group("Process").add_argument, module)
    return parser


def parse_options(module: Module, arguments: Sequence[str] | None) -> argparse.Namespace:
    """Parse the arguments, and refuse combinations that cannot work."""
    parser = build_parser(module)
    options = parser.parse_args(arguments)
    if options.ep is None and (options.output or options.format):
        parser.error("--output and --format need --ep")
    if options.ep is not None and (options.daemon or options.speed):
        parser.error("--ep works at full speed in the foreground; leave out --daemon and --speed")
    needs_picks = module.refines_picks or not module.reads_records
    if options.ep == "" and needs_picks:
        parser.error("--ep needs the previous module's output as FILE, or - for standard input")
    if options.offline and options.ep is None and needs_picks:
        parser.error("without a bus it would receive no picks; give them with --ep FILE")
    if None not in (options.start_time, options.end_time) and options.start_time >= options.end_time:
        parser.error("--start-time must be before --end-time")
    return options


def _add_modes(add: Callable[..., Any], module: Module) -> None:
    add(
        "--ep",
        nargs="?",
        const="",
        metavar="FILE",
        help="Process files without a bus: read the previous module's QuakeML or SeisComP XML "
        "(- for standard input), and add this module's results.",
    )
    add("-o", "--output", type=Path, metavar="FILE", help="The output of --ep; by default stdout.")
    add("--format", choices=("quakeml", "scml"), help="The format of --ep; by default QuakeML.")
    add("--playback", action="store_true", help="Replay data without the journal; keep running at the end.")
    if module.reads_records:
        speed = argument_type(lambda text: parse_number(text, 0, 1e6))
        add("--speed", type=speed, metavar="FACTOR", help="1 is real time; 0 (default) is full speed.")
        add("--start-time", type=utc_time, metavar="TIME", help="Give no results before this UTC time.")
        add("--end-time", type=utc_time, metavar="TIME", help="Give no results after this UTC time.")
    add("--offline", action="store_true", help="Print the results without a bus, and exit at the end.")
    add("--test", action="store_true", help="Listen to the bus, but print results instead of sending them.")


def _add_process(add: Callable[..., Any], module: Module) -> None:
    add("--config-file", type=Path, metavar="FILE", help="Read only this .cfg file.")
    name = argument_type(plain_name)
    add("--name", type=name, default=module.name, help="Run as an alias, with its own .cfg, log and state.")
    add("-D", "--daemon", action="store_true", help="Run in the background.")
    add("-l", "--lockfile", type=Path, metavar="FILE", help="Lock this file and write the pid to it.")
    unused = "Ignored; accepted for compatibility with SeisComP."
    add("-d", "--database", metavar="URL", help=unused)
    add("--config-db", metavar="URL", help=unused)
    add("--plugins", metavar="LIST", help=unused)
    add("-s", "--syslog", action="store_true", help="Log to syslog.")
    add("--log-file", type=Path, metavar="FILE", help="Log to this file; for a daemon, @LOGDIR@/NAME.log.")
    add(
        "--console",
        nargs="?",
        const="1",
        choices=("0", "1", "false", "true"),
        metavar="0|1",
        help="Whether to log to standard error; by default only in the foreground.",
    )
    add("-v", action="count", default=0, dest="extra_verbosity", help="Log more; repeatable.")
    add("--debug", action="store_true", help="Log everything, also to standard error.")


def argument_type(read: Callable[[str], Any]) -> Callable[[str], Any]:
    """Make an argparse `type` of a parser, so that the text of its ValueError reaches the user."""

    def checked(text: str) -> Any:
        try:
            return read(text)
        except ValueError as cause:
            raise argparse.ArgumentTypeError(str(cause)) from None

    return checked
