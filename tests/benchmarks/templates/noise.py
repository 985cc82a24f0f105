"""Whether templates add alerts in noise, and how often continuous matching finds something there."""

import shutil

from planting import first_minutes, malyn_sites, plant, real_templates

TEMPLATES, MINUTES = 24, 10


def noise(runner):
    """The noise that is in the templates is not judged: a template would find that very piece again."""
    templates, sites = real_templates(runner, TEMPLATES), malyn_sites(runner.scorer)
    counts, days, significances = {}, 0.0, []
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
            events = runner.run("", folder, files, config)
            events = [each for each in events if each.time > after.get(each.picks[0].sensor[:2], 0)]
            matches = [pick for each in events for pick in each.picks if pick.match]
            alerts = sum(not alert.withdrawn for each in events for alert in each.alerts)
            before = counts.get(config.name, (0, 0))
            counts[config.name] = before[0] + alerts, before[1] + len(matches)
            significances += (
                (config.name, str(pick.sensor), pick.method, pick.match.significance) for pick in matches
            )
    print(f"{days:.1f} days, {TEMPLATES} templates at each station: alerts, and signals with a match")
    for name, pair in counts.items():
        print(f"{name:10}", *pair)
    print(*significances, sep="\n")


def _days(folder, files):
    listing = folder / "hours.csv"
    if not listing.exists():
        return len(files)
    head, *rows = (line.split(",") for line in listing.read_text().splitlines())
    return sum(float(row[head.index("hours")]) for row in rows) / 24
