"""A full disk with no privileges: a limit on the size of files, under which every write fails."""

import resource
from contextlib import contextmanager
from unittest.mock import patch

from scpt.system import full_disk


def limit_files(size=resource.RLIM_INFINITY, pid=0):
    """Set the limit of a process, by default this one. With no size, lift it."""
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


@contextmanager
def no_room():
    """Fail every write of this process. What fails is tried again with no pause."""
    limit_files(0)
    try:
        with patch.object(full_disk, "RETRY_S", 0.0):
            yield
    finally:
        limit_files()
