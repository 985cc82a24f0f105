"""The CPU time that 100 templates add at a busy station, which has cut them from its own events."""

import shutil
import time

import numpy as np

from scpt.conditioning.assembly import assemble
from scpt.config.settings import Configuration
from scpt.config.stations import read_configuration
from scpt.config.templates import folder_name, write_template
from scpt.formats.inventory import read_inventory
from scpt.model.events import PastEvent
from scpt.model.run_summary import RunSummary
from scpt.sources.files import scan
from scptcli.main import main
from scptdesk import api
from scptlearn.calibration.templates.cutting import cut

TEMPLATES, REPEATS = 100, 9


def cost(runner):
    """The runs take turns in one process, and the median of the turns' ratios counts."""
    folder = runner.data / "continuous" / "chile"
    path, inventory = next(folder.glob("waveforms/CX.PB01.*")), folder / "stations.xml"
    configs = plain, taught, scanning = [runner.scratch / each for each in ("plain", "taught", "scanning")]
    runner.scorer.watch_as_malyn(plain, "CX", "PB01")
    _cut_own_events(path, inventory, shutil.copytree(plain, taught))
    for file in shutil.copytree(taught, scanning).glob("station_*.xml"):
        file.write_text(file.read_text().replace('id="site0"', 'id="site0" continuous-matching="true"'))
    seconds = {config: [] for config in configs}
    for _ in range(REPEATS):
        for config in configs:
            began = time.process_time()
            main(
                [
                    "run",
                    str(path),
                    "--inventory",
                    str(inventory),
                    "--config",
                    str(config),
                    "--jobs",
                    "1",
                    "--output",
                    str(runner.scratch / "events.xml"),
                ]
            )
            seconds[config].append(time.process_time() - began)
    for config, each in seconds.items():
        ratios = np.quantile(np.divide(each, seconds[plain]), (0.25, 0.5, 0.75)).round(2)
        print(f"{config.name:10} {2 * np.median(each):.2f} s a day; quartiles of the ratio {ratios}")


def _cut_own_events(path, inventory, config):
    events = api.run(path, inventory).events
    located = [
        (event.picks[0], event.origins[0]) for event in events if event.origins and event.picks[0].bearing
    ]
    summary = RunSummary()
    packets = scan([path], summary).packets(("CX", "PB01"), -1e18, 1e18, summary)
    blocks = list(assemble(packets, read_inventory([inventory], []), Configuration(), summary))
    for pick, origin in sorted(located, key=lambda each: -each[0].snr)[:TEMPLATES]:
        place = pick.bearing.backazimuth_deg, origin.arrivals[0].distance_km, origin.depth_km, 5.0
        event = PastEvent(pick.time, pick.readings[0].delay_s, *place, site_id="site0", by_person=True)
        write_template(config / folder_name("CX", "PB01"), cut(blocks, event, pick))
    assert len(read_configuration(config).station("CX", "PB01").templates.files) == TEMPLATES
