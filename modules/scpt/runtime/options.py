"""The command line of a module."""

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
    return float(_checked(parse_option_time)(text))


def build_parser(module: Module) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=module.name,
        usage="%(prog)s [OPTION]...",
        description=module.summary,
        epilog="An option overrides the setting in brackets, which global.cfg or the module's .cfg may hold.",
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
                type=_checked(partial(read_value, parameter)),
                help=f"{parameter.help}{choices} [{parameter.key}]",
            )
    _add_modes(parser.add_argument_group("Mode").add_argument, module)
    _add_process(parser.add_argument_group("Process").add_argument, module)
    return parser


def parse_options(module: Module, arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = build_parser(module)
    options = parser.parse_args(arguments)
    if options.ep is None and (options.output or options.format):
        parser.error("--output and --format need --ep")
    if options.ep is not None and (options.daemon or options.speed):
        parser.error("--ep works at full speed in the foreground; leave out --daemon and --speed")
    if options.ep == "" and (module.refines_picks or not module.reads_records):
        parser.error("--ep needs the FILE of the stage before, or - for standard input")
    if options.offline and options.ep is None and (module.refines_picks or not module.reads_records):
        parser.error("with no bus it would hear no picks; give them with --ep FILE")
    if None not in (options.start_time, options.end_time) and options.start_time >= options.end_time:
        parser.error("--start-time must be before --end-time")
    return options


def _add_modes(add: Callable[..., Any], module: Module) -> None:
    add(
        "--ep",
        nargs="?",
        const="",
        metavar="FILE",
        help="Work on files, with no bus: read the results of the stage before (QuakeML or SeisComP XML; "
        "- for standard input), and write them with this module's added.",
    )
    add("-o", "--output", type=Path, metavar="FILE", help="Where --ep writes; by default standard output.")
    add("--format", choices=("quakeml", "scml"), help="What --ep writes; by default QuakeML.")
    add(
        "--playback",
        action="store_true",
        help="Replay: neither use nor change the saved state. After the last record, go on answering.",
    )
    if module.reads_records:
        add(
            "--speed",
            type=_checked(lambda text: parse_number(text, 0, 1e6)),
            default=0.0,
            metavar="FACTOR",
            help="The pace at which files are replayed: 1 is real time. By default, or with 0, full speed.",
        )
        add(
            "--start-time",
            type=utc_time,
            metavar="TIME",
            help="Give results from this UTC time on, unless the saved position is later.",
        )
        add("--end-time", type=utc_time, metavar="TIME", help="Give results up to this UTC time.")
    add(
        "--offline",
        action="store_true",
        help="Use no bus; print the results, and stop after the last record.",
    )
    add(
        "--test",
        action="store_true",
        help="Listen to the bus, but print the results instead of sending them.",
    )


def _add_process(add: Callable[..., Any], module: Module) -> None:
    add(
        "--config-file", type=Path, metavar="FILE", help="Read this .cfg file in place of all the usual ones."
    )
    add(
        "--name",
        type=_checked(plain_name),
        default=module.name,
        help="Run as an alias, with the .cfg files, log and state of that name.",
    )
    add(
        "-D", "--daemon", action="store_true", help="Go into the background once the settings are found good."
    )
    add(
        "-l", "--lockfile", type=Path, metavar="FILE", help="Hold a lock on this file, and put the pid in it."
    )
    unused = "Accepted, as by any SeisComP module, but not used."
    add("-d", "--database", metavar="URL", help=f"{unused} Results reach the database through scmaster.")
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
    add("-v", action="count", default=0, dest="louder", help="Log one level more; may be repeated.")
    add("--debug", action="store_true", help="Log everything, to standard error too.")


def _checked(read: Callable[[str], Any]) -> Callable[[str], Any]:
    def checked(text: str) -> Any:
        try:
            return read(text)
        except ValueError as cause:
            raise argparse.ArgumentTypeError(str(cause)) from None

    return checked
