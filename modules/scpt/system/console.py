"""Runs a command so that results go to standard output, and messages and errors to standard error."""

import io
import logging
import os
import sys
from collections.abc import Callable
from pathlib import Path

from scpt.model.errors import ScptError
from scpt.system.file_kinds import kind_of, wrong_kind
from scpt.system.full_disk import is_no_room


def show(*lines: str) -> None:
    """Print lines that a service can do without, should its standard output be a file on a full disk."""
    try:
        print(*lines, sep="\n", flush=True)
    except OSError as error:
        if not is_no_room(error):
            raise


def run_command(program: str, job: Callable[[], int | None]) -> int:
    """Run a job and return its exit status. An error that a user can correct is printed as one line."""
    logging.basicConfig(format=f"{program}: %(message)s", level=logging.WARNING)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a legacy locale has no Ukrainian, and no α
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return job() or 0
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except ScptError as error:
        cause = str(error)
    except FileExistsError as error:  # from making a folder where a file is
        path = Path(error.filename or "")
        cause = wrong_kind(path, kind_of(path), "a folder") if path.is_file() else str(error)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except KeyboardInterrupt:
        print(f"{program}: interrupted", file=sys.stderr)
        return 130
    print(f"{program}: {' '.join(cause.splitlines())}", file=sys.stderr)
    return 1
