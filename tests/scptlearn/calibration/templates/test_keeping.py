from dataclasses import replace
from functools import partial

from scpt.analysis.templates.library import MAX_TEMPLATES
from scpt.config.stations import read_configuration
from scpt.model.times import iso
from scptcli.main import main
from scptdesk import api
from scptlearn.calibration.templates.keeping import MAX_NEARBY, Offer, chosen
from scptlearn.calibration.templates.validation import validate
from scptlearn.synthetic import write_inventory
from support.stations import write_station
from support.templates import LAST_YEAR, past_template, repeat, template_of

TEMPLATE = past_template()


def offer(time, backazimuth_deg=120.0, snr=40.0, distance_km=90.0):
    event = replace(TEMPLATE.event, time=time, backazimuth_deg=backazimuth_deg, distance_km=distance_km)
    return Offer(event, snr, partial(replace, TEMPLATE, event=event))


def test_an_area_keeps_its_latest_clear_events():
    kept = chosen([*map(offer, range(50)), offer(99, snr=2.0)], [])
    assert [each.event.time for each in kept] == list(range(50 - MAX_NEARBY, 50))


def test_swarms_do_not_push_out_a_quiet_source():
    swarms = [offer(100 * area + n + 1, 30.0 * area) for area in range(8) for n in range(40)]
    kept = chosen([offer(0, distance_km=300.0, snr=2.0), *swarms], [])
    assert (len(kept), kept[0].event.time) == (MAX_TEMPLATES, 0)


def test_a_template_whose_twins_lie_far_away_is_dropped():
    twins = [template_of(repeat(30 + 7 * n, LAST_YEAR + 1000 * n)) for n in range(4)]
    twins[0] = replace(twins[0], event=replace(twins[0].event, backazimuth_deg=200.0))
    unrelated = past_template(7, backazimuth_deg=300.0)
    consistent, misses_km = validate([*twins, unrelated])
    assert (consistent, misses_km) == ([*twins[1:], unrelated], [0, 0, 0])


def test_calibration_keeps_adds_corrects_and_forgets_templates(tmp_path, capsys):
    config, inventory = tmp_path / "config", tmp_path / "inventory.xml"
    records = [repeat(60 + 9 * n, LAST_YEAR + 5000 * n) for n in range(2)]
    write_station(config)
    write_inventory(inventory, records[:1])

    def calibrate(record, kind, *options):
        source = record.truths[0].source
        row = f"{iso(source.time)},{source.latitude},{source.longitude},10,3.5,{kind}"
        (tmp_path / "catalog.csv").write_text(f"time,latitude,longitude,depth,mag,type\n{row}\n")
        record.write_mseed(tmp_path / "past.mseed")
        files = tmp_path / "past.mseed", "--catalog", tmp_path / "catalog.csv", "--inventory", inventory
        assert main(["calibrate", *map(str, files), "--config", str(config), *options]) == 0
        return len(read_configuration(config).station("XX", "MALN").templates.files)

    def type_of_a_repeat():
        return api.run(repeat().stream(), inventory, config).events[0].type

    assert calibrate(records[0], "earthquake", "--dry-run") == 0
    assert (calibrate(records[0], "earthquake"), type_of_a_repeat()) == (1, "earthquake")
    assert (calibrate(records[0], "quarry blast"), type_of_a_repeat()) == (1, "explosion")
    assert calibrate(records[1], "quarry blast") == 2
    assert "2 events, of which 2 are recognised from the others" in capsys.readouterr().out
    assert calibrate(records[1], "quarry blast", "--afresh") == 1
    (config / "known_events_XX_MALN.json").unlink()
    assert calibrate(records[0], "quarry blast") == calibrate(records[0], "earthquake") == 2
    assert calibrate(records[0], "earthquake", "--afresh") == 1
