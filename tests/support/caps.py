"""Running code in a process of its own under a cap on memory and CPU time."""

import os
import subprocess
import sys
import textwrap

_PROGRAM = """\
import resource, sys
from pathlib import Path
from scpt.model.errors import ScptError
{setup}
held = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
spent = int(sum(resource.getrusage(resource.RUSAGE_SELF)[:2])) + 1
resource.setrlimit(resource.RLIMIT_AS, (held + {memory_mb} * 2**20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (spent + {cpu_s},) * 2)
try:
{code}
except ScptError as error:
    print(error)
else:
    sys.exit("it was not refused")
"""


def refusal_under_caps(setup, code, memory_mb=200, cpu_s=5):
    """Return the text of the ScptError that `code` raises; fail if it raises none or exceeds a cap.

    `setup` holds the imports and runs before the caps, which count from there. `Path` is imported.
    """
    program = _PROGRAM.format(
        setup=textwrap.dedent(setup),
        code=textwrap.indent(textwrap.dedent(code), "    "),
        memory_mb=memory_mb,
        cpu_s=cpu_s,
    )
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, env=environment, timeout=300
    )
    assert done.returncode == 0, f"exit status {done.returncode}: {done.stderr[-1500:]}"
    return done.stdout.strip()
