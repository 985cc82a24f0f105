"""How many more events continuous matching finds in two hours of the Mesetas sequence, at 251 km."""

import shutil

from scpt.formats.catalogue import read_catalogue

NAME, NEAR, FAR = "colombia_mesetas", "PRA", "YOT"
SAME_S = 5.0


def continuous(runner):
    """The templates are of events outside those hours. The catalogue and the near station judge."""
    folder = runner.data / "continuous" / "mesetas"
    rows = [row for row in runner.rows(NAME) if row["station"] in (NEAR, FAR)]
    config = runner.taught(
        NAME, [row for row in rows if not "2019-12-24T21" <= row["origin_time"] < "2019-12-24T23"], ""
    )
    plain, scanning = (shutil.copytree(config, runner.scratch / each) for each in ("plain", "scanning"))
    shutil.rmtree(plain / "templates")
    for path in scanning.glob("station_*.xml"):
        path.write_text(path.read_text().replace('id="mesetas"', 'id="mesetas" continuous-matching="true"'))

    def origin_times(station, config):
        events = runner.run(NAME, folder, list(folder.glob(f"waveforms/CM.{station}.*")), config)
        alerts = (alert for event in events for alert in event.alerts if alert.site_id == "mesetas")
        return sorted(
            alert.origin.time for alert in alerts if not alert.withdrawn and alert.grade != "p-only"
        )

    listed = [event.time for event in read_catalogue(folder / "catalog.csv")]
    real = listed + origin_times(NEAR, plain) + origin_times(NEAR, scanning)
    print("alerts, events, those that a judge confirms, those in the catalogue")
    for label, each in (("no templates", plain), ("templates", config), ("continuous matching", scanning)):
        times = origin_times(FAR, each)
        apart = [time for before, time in zip([-1e9, *times], times, strict=False) if time - before > SAME_S]
        confirmed, catalogued = (
            sum(any(abs(one - other) <= SAME_S for other in judge) for one in apart)
            for judge in (real, listed)
        )
        print(f"{label:20}", len(times), len(apart), confirmed, f"{catalogued} of {len(listed)}")
