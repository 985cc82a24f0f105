"""The entry point that the four executables share."""

import argparse
import logging
import os
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial

from scpt.model.errors import ScptError
from scpt.runtime.daemon import detach, locked, start_logging
from scpt.runtime.module import Module
from scpt.runtime.options import parse_options
from scpt.runtime.os_signals import OsSignals
from scpt.runtime.settings_reader import read_settings
from scpt.system.console import run_command
from scpt.system.file_kinds import Kind
from scpt.system.overwriting import refuse_to_overwrite
from scpt.system.seiscomp_root import folders

STOP_GRACE_S = 4.0
"""The time allowed for a clean stop. SeisComP sends SIGKILL 10 s after SIGTERM."""

_log = logging.getLogger(__name__)


def run_module(module: Module, arguments: Sequence[str] | None = None) -> int:
    """Run a module with command-line arguments, and return its exit status."""
    options = parse_options(module, arguments)
    return run_command(options.name, partial(_run, module, options))


def _run(module: Module, options: argparse.Namespace) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are tiny, and idle threads spin
    for written in (options.lockfile, options.log_file):
        refuse_to_overwrite(written, [options.config_file, options.ep], Kind.TEXT)
    settings = read_settings(options.name, vars(options), options.config_file)
    ready = detach() if options.daemon else lambda: None
    with ExitStack() as stack:
        if options.lockfile:
            stack.enter_context(locked(options.lockfile))
        start_logging(options, settings.verbosity, folders()["LOGDIR"])
        for warning in settings.warnings if options.daemon else ():  # nobody reads its standard error
            _log.warning("%s", warning)
        if (options.database or options.config_db) and module.reads_records:
            _log.warning("no database is read: the inventory is from scpt.inventory, bindings from etc/key")
        if options.ep is not None:
            from scpt.runtime.file_mode import run_on_files

            return run_on_files(module, options, settings)
        signals = stack.enter_context(OsSignals(STOP_GRACE_S))
        from scpt.runtime.service import serve

        try:
            serve(module, options, settings, signals, ready)
        except Exception as error:
            if options.daemon:  # nobody reads its standard error
                _log.error("stopped: %s", error, exc_info=not isinstance(error, ScptError | OSError))
            raise
