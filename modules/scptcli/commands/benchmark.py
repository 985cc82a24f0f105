"""`scpt benchmark`: measures speed and memory, and prints each figure beside its target."""

import argparse
import importlib
import json
import os
import platform
import sys
import tempfile
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from scpt import __version__
from scpt.system.files import replacing
from scpt.system.overwriting import refuse_to_overwrite
from scptcli.benchmarks import PARTS, Figure

JSON_FORMAT = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = "parts:\n" + "\n".join(f"  {name:12}{summary}" for name, summary in PARTS.items())
    parser.add_argument("parts", nargs="*", type=_part, metavar="PART", help="what to measure (default: all)")
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--quick", action="store_true", help="use tiny inputs, only to test that it runs")
    size.add_argument("--check", action="store_true", help="exit with status 1 if a target is missed")
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the figures as JSON")


def run(options: argparse.Namespace) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    machine = f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    print(f"scpt {__version__} on {machine}; all data is synthetic", flush=True)
    if (load := os.getloadavg()[0]) > (os.cpu_count() or 1) / 2:
        print(f"scpt: the machine is busy (load {load:.1f}), so times will be too long", file=sys.stderr)
    refuse_to_overwrite(options.json, [])
    with replacing(options.json) if options.json else nullcontext() as file:
        parts = {name: _measure(name, options.quick) for name in options.parts or PARTS}
        if file:
            figures = {name: [figure._asdict() for figure in part] for name, part in parts.items()}
            record: dict[str, Any] = {"format": JSON_FORMAT, "scpt": __version__, "machine": machine}
            file.write(json.dumps(record | {"quick": options.quick, "parts": figures}, indent=1).encode())
    return int(options.check and any(figure.misses_target for part in parts.values() for figure in part))


def _measure(name: str, quick: bool) -> list[Figure]:
    print(f"\n{name}: {PARTS[name]}", flush=True)
    figures = []
    with tempfile.TemporaryDirectory(prefix="scpt-benchmark-") as scratch:
        for figure in importlib.import_module(f"scptcli.benchmarks.{name}").measure(Path(scratch), quick):
            value = f"{figure.value:,.0f}" if abs(figure.value) >= 100 else f"{figure.value:.3g}"
            line = f"  {figure.name:56} {value:>7} {figure.unit:14} {'' if quick else _target_text(figure)}"
            print(line.rstrip(), flush=True)
            figures.append(figure._replace(value=float(figure.value)))
    return figures


def _target_text(figure: Figure) -> str:
    bounds = (("at least", figure.at_least), ("at most", figure.at_most))
    target = ", ".join(f"{words} {bound:g}" for words, bound in bounds if bound is not None)
    return target and f"{target}: {'MISSED' if figure.misses_target else 'met'}"


def _part(name: str) -> str:
    if name not in PARTS:
        raise argparse.ArgumentTypeError(f"{name!r} is none of {', '.join(PARTS)}")
    return name
