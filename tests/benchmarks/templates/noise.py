"""Whether templates add alerts in noise, and how often continuous matching finds something there."""

import shutil
from collections import defaultdict

import numpy as np
from planting import first_minutes, malyn_sites, plant, real_templates

TEMPLATES, MINUTES = 24, 10


def noise(runner):
    """The noise that is in the templates is not judged: a template would find that very piece again."""
    templates, sites = real_templates(runner, TEMPLATES), malyn_sites(runner.scorer)
    counts, days = defaultdict(lambda: np.zeros(3, int)), 0.0
    for folder in sorted([*runner.data.glob("quiet/*/"), *runner.data.glob("wide/quiet/*/")]):
        files, after = sorted((folder / "waveforms").iterdir()), {}
        configs = plain, taught, scanning = [
            runner.scratch / folder.name / each for each in ("plain", "taught", "scanning")
        ]
        plain.parent.mkdir()
        for path in files:
            station = tuple(path.name.split(".")[:2])
            runner.scorer.watch_as_malyn(plain, *station)
            if station not in after and (block := first_minutes(path, MINUTES)):
                plant(taught, block, templates, sites)
                after[station] = block.stop / block.sensor.rate_hz
        shutil.copytree(plain, taught, dirs_exist_ok=True)
        for path in shutil.copytree(taught, scanning).glob("station_*.xml"):
            path.write_text(path.read_text().replace("<site ", '<site continuous-matching="true" '))
        days += _days(folder, files) - len(after) * MINUTES / 1440
        for config in configs:
            for event in runner.run("", folder, files, config):
                matches = sum(bool(pick.match) for pick in event.picks)
                if event.time > after.get(event.picks[0].sensor[:2], 0):
                    counts[config.name] += sum(not alert.withdrawn for alert in event.alerts), matches, 0
                else:
                    counts[config.name] += 0, 0, matches
    print(f"{days:.1f} days, {TEMPLATES} templates at each station")
    print("alerts, matches, and matches in the templates' own noise, which show that they ran")
    for name, row in counts.items():
        print(f"{name:10}", *row)


def _days(folder, files):
    listing = folder / "hours.csv"
    if not listing.exists():
        return len(files)
    head, *rows = (line.split(",") for line in listing.read_text().splitlines())
    return sum(float(row[head.index("hours")]) for row in rows) / 24
