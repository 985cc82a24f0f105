import csv
import re

import pytest

from scpt.model.times import parse_iso
from scptdesk import api
from support.manual import code_blocks


@pytest.mark.reference
def test_the_example_of_the_manual_alerts_real_earthquakes_at_their_own_site_only(reference_data, tmp_path):
    """Takes each record from 100 to 250 km of one set."""
    example = code_blocks("development/papers.md", "xml")[0]
    folder = reference_data / "events" / "germany_grsn"
    rows = csv.DictReader((folder / "records.csv").read_text("utf-8").splitlines())
    alerted = []
    for row in (row for row in rows if 100 <= float(row["distance_km"]) <= 250):
        alpha, tau = (
            float(row["backazimuth_deg"]),
            parse_iso(row["s_predicted"]) - parse_iso(row["p_predicted"]),
        )
        models = {"true": (alpha, tau), "aside": ((alpha + 90) % 360, tau), "nearer": (alpha, tau / 2)}
        sites = "".join(
            f'<site id="{k}" backazimuth="{a}" s-minus-p="{t:.1f}"/>' for k, (a, t) in models.items()
        )
        codes = f'network="{row["network"]}" code="{row["station"]}"'
        path = tmp_path / "station.xml"
        path.write_text(re.sub("<site .*/>", sites, example.replace('network="XX" code="MALN"', codes)))
        alerts = api.run(folder / row["file"], folder / "stations.xml", path).alerts
        alerted.append([each.site_id for each in alerts if not each.withdrawn])
    assert alerted.count(["true"]) >= 0.7 * len(alerted) > 3
    assert all(each in ([], ["true"]) for each in alerted)
