"""The work of `scpt explain`: reads a stretch from any input, and writes its explanation as one file."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

from scpt import __version__
from scpt.conditioning.assembly import assemble
from scpt.config.stations import is_chosen
from scpt.model.errors import DataError
from scpt.model.run_summary import RunSummary
from scpt.model.sensors import SensorId
from scpt.model.timing import LOOK_AHEAD_S, WARM_UP_S
from scpt.sources.index import FileIndex
from scpt.system.files import replace_file
from scptdesk.explanation.stretch import LONGEST_S, SHORTEST_S, Stretch, find_site
from scptdesk.language.times import utc
from scptdesk.report import inlined_files
from scptdesk.web.explanation import Explanation
from scptdesk.web.rendering import environment
from scptrun.archive import Parallelism
from scptrun.job import Job
from scptrun.offline import read_inputs


def read_stretch(job: Job, codes: str, site: str, protect: Callable[[Sequence[Path]], None]) -> Stretch:
    """`codes` are the first or all codes of the sensor. `protect` raises if a waveform file is the output."""
    summary = RunSummary()
    with ExitStack() as stack:
        index, inventory = read_inputs(job, Parallelism(1), summary, stack)
        protect(index.paths)
        sensor = _only_sensor(index, job, codes)
        settings = job.configuration.station(*sensor[:2])
        found = find_site(site, settings)
        start, end = _span(index, sensor, job)
        index.check_rates(job.configuration, sensor[:2])
        packets = index.packets(sensor[:2], start - WARM_UP_S, end + LOOK_AHEAD_S, summary)
        own = (packet for packet in packets if packet.sensor_id == sensor)
        blocks = list(assemble(own, inventory, job.configuration, summary))
    if not blocks and summary.notes:
        raise DataError(summary.why_nothing())
    return Stretch(sensor, start, end, blocks, settings, found)


def write_explanation(explanation: Explanation, path: Path) -> None:
    template = environment().get_template("explanation_file.html")
    page = template.render(shown=explanation, version=__version__, written=time.time(), **inlined_files())
    replace_file(path, page.encode(errors="replace"))


def _only_sensor(index: FileIndex, job: Job, codes: str) -> SensorId:
    first, last = -math.inf if job.start is None else job.start, math.inf if job.end is None else job.end
    if job.start is not None or job.end is not None:
        first, last = (last - LONGEST_S, last) if job.start is None else (first, min(last, first + LONGEST_S))
    channels = [each for each in index.channels() if f"{SensorId.of(*each[:4])}.".startswith(_prefix(codes))]
    if not channels:
        raise DataError(f"--sensor fits none in the data, such as {SensorId.of(*index.channels()[0][:4])}")
    present = {SensorId.of(*each[:4]) for each in channels if each.start < last and each.end > first}
    if not present:
        held = f"from {utc(min(each.start for each in channels))} to {utc(max(one.end for one in channels))}"
        raise DataError(f"there is no data at that time; it runs {held} UTC")
    sensors = sorted(one for one in present if is_chosen(job.configuration.station(*one[:2]), one))
    if not sensors:
        raise DataError(f"the station file chooses another sensor than {min(present)}")
    if len(sensors) > 1:
        names = ", ".join(map(str, sensors[:8])) + ", ..." * (len(sensors) > 8)
        raise DataError(f"the data holds {len(sensors)} sensors; choose one with --sensor: {names}")
    return sensors[0]


def _prefix(codes: str) -> str:
    return f"{codes.replace('.--.', '..')}." if codes else ""


def _span(index: FileIndex, sensor: SensorId, job: Job) -> tuple[float, float]:
    """An end that was not given is that of the data, as far as a stretch may reach."""
    spans = index.spans(sensor[:2])
    start, end = job.start, job.end
    if start is None and end is None and spans[-1][1] - spans[0][0] > LONGEST_S:
        held = f"the data runs from {utc(spans[0][0])} to {utc(spans[-1][1])} UTC"
        raise DataError(f"{held}; choose up to {LONGEST_S / 60:g} minutes of it with --start and --end")
    if start is None:
        start = spans[0][0] if end is None else max(end - LONGEST_S, max(a for a, _ in spans if a < end))
    if end is None:
        end = min(start + LONGEST_S, min(b for _, b in spans if b > start))
    return start, max(end, start + SHORTEST_S)
