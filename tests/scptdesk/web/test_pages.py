import base64
import json
from dataclasses import replace

import numpy as np
import pytest
from lxml import html

from scpt.earth.geodesy import distance_and_azimuth
from scpt.model.events import Ellipse
from scpt.model.sensors import Coordinates
from scpt.polarization import Direction
from scptdesk.database.events import add_events, add_waveforms
from scptdesk.database.stations import add_hours, configure
from scptdesk.web.app import create_app
from scptlearn.synthetic import MALYN
from scptrun.event_waveform import EventWaveform
from support.desk import DAY, HOSTILE, RIVNE, TIME, event, rows, station

OWN = {"Origin": "http://localhost"}
PAGES = ("/", "/pulse", "/map", "/events", "/events?show=open", "/event?alert=1", "/site?id=rivne")


@pytest.fixture
def client(database):
    return create_app(database.path, 35).test_client()


def waveform(**changes):
    """Noise, with two seconds of P along (288°, 40°) and of S across that ray 28.5 s later."""
    time_s = np.arange(-30 * 40, 70 * 40) / 40
    p, s = (1000 * np.sin(2 * np.pi * 3 * time_s) * (abs(time_s - at - 1) < 1) for at in (0, 28.5))
    motion = np.outer(Direction(288, 40).axis, p) + np.outer(Direction(18, 0).axis, s)
    motion += np.random.default_rng(0).normal(size=motion.shape)
    return replace(EventWaveform("a.P", TIME, TIME - 30, 40.0, True, motion.astype(np.float32)), **changes)


def figures(answer):
    assert answer.status_code == 200
    plots = html.fromstring(answer.text).xpath("//*[@data-figure]")
    return {plot.getparent().get("id"): json.loads(plot.get("data-figure")) for plot in plots}


def values(layer, name):
    return np.frombuffer(base64.b64decode(layer[name]["float32"]), "<f4")


def named(figure, name):
    [layer] = (layer for layer in figure["panels"][0]["layers"] if layer.get("name") == name)
    return values(layer, "x") + 1j * values(layer, "y")


def layers(figure, kind):
    return [layer for panel in figure["panels"] for layer in panel["layers"] if layer["kind"] == kind]


def test_an_empty_database_has_pages_that_say_so(client):
    assert "No sites are known" in client.get("/").text
    assert "No map yet" in client.get("/map").text
    assert client.get("/event?id=none").status_code == client.get("/site?id=none").status_code == 404


@pytest.mark.parametrize("page", ["/", "/event?alert=1"])
@pytest.mark.parametrize("kind", ["explosion", "undecided"])
def test_only_an_event_of_that_type_is_called_a_suspected_explosion(database, client, page, kind):
    add_events(database, [event("a", site=RIVNE, type=kind)])
    assert ("Suspected explosion" in client.get(page).text) == (kind == "explosion")


def test_the_plots_show_the_waves_where_they_are(database, client):
    add_events(database, [event(site=RIVNE)])
    add_waveforms(database, [waveform()])
    drawn = figures(client.get("/event?alert=1"))
    along, _, across = (values(trace, "y") for trace in layers(drawn["event-ray"], "line"))
    peaks_s = [np.abs(row).argmax() / 40 - 30 for row in (along, across)]
    assert peaks_s == pytest.approx([1, 29.5], abs=1)
    f = layers(drawn["event-shares"], "line")[2]
    assert values(f, "y").max() > 0.95
    assert values(f, "x")[values(f, "y").argmax()] == pytest.approx(0.5, abs=1.5)
    assert named(drawn["event-scan"], "peak")[0] == pytest.approx(288 + 40j, abs=0.5)
    east, north = (values(layers(drawn["event-s-motion"], "line")[1], axis) for axis in "xy")
    assert np.polyfit(north, east, 1)[0] == pytest.approx(np.tan(np.radians(18)), abs=0.01)


@pytest.mark.parametrize(
    ("waveforms", "plots"),
    [
        ([], 1),
        ([waveform(oriented=False)], 2),
        ([waveform(motion=waveform().motion[:, :1201])], 6),
        ([waveform(motion=waveform().motion[:, 1200:1203], start=TIME)], 6),
        ([waveform(motion=waveform().motion[:, ::4] * 0, rate_hz=10.0)], 7),
    ],
    ids=["none", "unoriented", "ends at P", "three samples", "dead at 10 Hz"],
)
def test_a_poor_record_draws_what_it_can(database, client, waveforms, plots):
    add_events(database, [event(site=RIVNE)])
    add_waveforms(database, waveforms)
    for band in ("watch", "low", "high", "raw"):
        assert len(figures(client.get(f"/event?alert=1&band={band}"))) == plots


def test_a_papers_statistic_that_decided_is_drawn_with_its_own_threshold(database, client):
    whole = event(site=RIVNE)
    evidence = replace(whole.alerts[0].evidence, statistic="complement", threshold=0.73)
    add_events(database, [replace(whole, alerts=(replace(whole.alerts[0], evidence=evidence),))])
    add_waveforms(database, [waveform()])
    panel = figures(client.get("/event?alert=1"))["event-shares"]["panels"][2]
    assert panel["y"]["title"] == "Z"
    assert [layer["y"] for layer in panel["layers"] if layer["kind"] == "rule" and "y" in layer] == [0.73]


def test_a_p_only_alert_with_no_direction_coordinates_or_origin_has_its_pages(database, client):
    whole = event(site=replace(RIVNE, latitude=None, longitude=None), grade="p-only", origins=())
    alert = whole.alerts[0]
    unknown = dict.fromkeys(
        ("omega_s", "f", "measured_backazimuth_deg", "measured_emergence_deg", "measured_delay_s")
    )
    origin = replace(alert.origin, arrivals=alert.origin.arrivals[:1], magnitude=None)
    alert = replace(alert, evidence=replace(alert.evidence, **unknown), origin=origin)
    add_events(
        database,
        [replace(whole, picks=(replace(whole.picks[0], bearing=None, station=None),), alerts=(alert,))],
    )
    add_waveforms(database, [waveform()])
    assert {client.get(page).status_code for page in PAGES} == {200}
    assert "No S wave was seen" in client.get("/event?alert=1").text


def test_a_measurement_outside_its_tolerance_and_another_distance_are_pointed_out(database, client):
    whole = event(site=RIVNE)
    alert, origin = whole.alerts[0], whole.origins[0]
    evidence = replace(
        alert.evidence, expected_backazimuth_deg=355.0, measured_backazimuth_deg=5.0, measured_delay_s=40
    )
    near = replace(origin, arrivals=(replace(origin.arrivals[0], distance_km=50.0),))
    add_events(database, [replace(whole, origins=(near,), alerts=(replace(alert, evidence=evidence),))])
    page = html.fromstring(client.get("/event?alert=1").text)
    assert page.xpath("//table[@class='fit']//span/text()") == ["✓ fits", "✕ outside"]
    assert "located 50 km away, but the site is 243 km away" in page.text_content()


def test_names_and_remarks_stay_text_on_every_page(database, client):
    site = replace(RIVNE, name=HOSTILE)
    configure(database, [station(site)])
    add_events(database, [event(site=site), event("b", TIME + DAY, site)])
    client.post(
        "/verdict", data={"alert": 1, "verdict": "confirmed", "remark": f"</textarea>{HOSTILE}"}, headers=OWN
    )
    for path in PAGES:
        answer = client.get(path)
        page = html.fromstring(answer.text)
        assert HOSTILE in page.text_content()
        assert not page.xpath("//script[not(@src)] | //a[contains(@href, '127.0.0.1:1')]")


@pytest.mark.parametrize(
    ("form", "status"),
    [
        ({"verdict": "maybe"}, 400),
        ({"remark": "x" * 2001}, 400),
        ({"alert": "7"}, 404),
        ({"alert": "9" * 30}, 404),
    ],
)
def test_a_bad_verdict_changes_nothing(database, client, form, status):
    add_events(database, [event(site=RIVNE)])
    assert (
        client.post("/verdict", data={"alert": 1, "verdict": "dismissed"} | form, headers=OWN).status_code
        == status
    )
    assert rows(database)[0].verdict is None


def test_the_site_page_flags_a_swarm(database, client):
    configure(database, [station(RIVNE)])
    add_hours(database, (("XX.MALN", int(TIME // 3600) - back) for back in range(24 * 20)))
    add_events(database, [event(f"e{n}", TIME - 4 * n * DAY, RIVNE) for n in range(5)])
    assert "The rate is as usual" in client.get("/site?id=rivne").text
    add_events(database, [event(f"s{n}", TIME - 600 * n, RIVNE) for n in range(1, 60)])
    answer = client.get("/site?id=rivne")
    assert "More events than usual" in answer.text
    assert sum(layers(figures(answer)["site-rate"], "bars")[0]["y"]) == 64
    assert client.get("/site?id=rivne&page=1").text.count('class="time"') == 14


def test_the_map_has_true_distances_and_directions(database, client):
    typed = replace(RIVNE, id="typed", latitude=None, longitude=None, backazimuth_deg=90.0, s_minus_p_s=24.0)
    configure(database, [station(typed)])
    whole = event()
    add_events(database, [replace(whole, origins=(replace(whole.origins[0], ellipse=Ellipse(60, 10, 30)),))])
    drawn = figures(client.get("/map"))["map"]
    [epicentre], [site] = named(drawn, "epicentre"), named(drawn, "site, no data")
    distance_km, azimuth_deg = distance_and_azimuth(MALYN, Coordinates(51.35, 25.9))
    assert epicentre == pytest.approx(1j * distance_km * np.exp(-1j * np.radians(azimuth_deg)), abs=0.1)
    assert site == pytest.approx(205, abs=15)
    tip = named(drawn, "90% ellipse")[0] - epicentre
    assert (abs(tip), 90 - np.angle(tip, deg=True)) == pytest.approx(
        (60, 32.6), abs=0.5
    )  # meridians converge
