"""The papers' methods, chosen in a station file, through the whole chain."""

import pytest

from scpt.config.settings import Configuration, PickSettings, StationSettings
from scpt.earth.geodesy import angle_difference
from scptdesk import api
from scptlearn.synthetic import START, Source, synthesize

STATION = """<station xmlns="urn:scpt:station:1" network="XX" code="MALN" latitude="50.70" longitude="29.22">
  <site id="chornobyl" backazimuth="39.4" emergence="28" s-minus-p="12.5"/>
  <site id="elsewhere" backazimuth="220" emergence="45" s-minus-p="50"/>
  <pick detector="{}" false-alarms-per-day="50"/>
  <azi estimator="{}" shear-test="histogram"/>
  <mon statistic="{}" false-alarms-per-day="50"/>
</station>"""


@pytest.mark.parametrize(
    "choices",
    [
        ("sta-lta", "covariance", "ratio"),
        ("max-direction", "max-sample", "complement"),
        ("covariance", "mean-angle", "ellipsoid"),
        ("scan", "scan", "ellipsoid"),
        ("sta-lta", "least-squares", "ratio"),
    ],
    ids=" ".join,
)
def test_a_clear_earthquake_is_picked_located_and_alerted(choices, tmp_path):
    (tmp_path / "station_XX_MALN.xml").write_text(STATION.format(*choices))
    record = synthesize([Source.towards(39.4, 100, START + 900)], duration_s=1200)
    result = api.run(record.stream(), config=tmp_path)
    (event,) = [event for event in result.events if -3 < event.time - record.truths[0].p_time < 30]
    assert event.time == pytest.approx(record.truths[0].p_time, abs=0.1)
    assert sum(pick.is_first_arrival for pick in event.picks) == 1
    assert abs(angle_difference(event.picks[0].bearing.backazimuth_deg, 39.4)) < 20
    assert event.origins[0].arrivals[0].distance_km == pytest.approx(100, rel=0.1)
    assert [(alert.site_id, alert.evidence.statistic) for alert in event.alerts] == [
        ("chornobyl", choices[2])
    ]


def test_every_output_names_the_chosen_methods_with_their_values_and_thresholds(tmp_path):
    text = STATION.format("sta-lta", "max-sample", "ratio").replace("<mon ", '<mon at-onsets="true" ')
    (tmp_path / "station_XX_MALN.xml").write_text(text)
    record = synthesize([Source.towards(39.4, 100, START + 60)], duration_s=150)
    result = api.run(record.stream(), config=tmp_path)
    (p, s), (alert,) = result.picks, result.alerts
    sent = [
        f"sta-lta {p.value:g} (threshold {p.threshold:g})",
        f"histogram {s.value} (threshold 0.1)",
        f"ratio {alert.evidence.value} (threshold 0.43)",
    ]
    *_, methods, alerted = result.table().splitlines()
    assert methods == f"  METHODS P by {sent[0]}, direction by max-sample, S by {sent[1]}"
    assert sent[2] in alerted
    (event,) = result.to_obspy()
    assert str(event.picks[0].slowness_method_id) == "smi:scpt/max-sample"
    comments = [each for part in (*event.picks, *event.origins) for each in part.comments]
    assert [each.text for each in comments if str(each.resource_id).endswith("/statistic")] == sent
    result.write(tmp_path / "events.xml")
    assert api.read(tmp_path / "events.xml").events == result.events


@pytest.mark.reference
def test_the_long_window_of_scan_takes_no_real_s_for_a_new_p(reference_data):
    """Here the P is steep, but horizontal motion rules the five seconds that follow it."""
    folder = reference_data / "events" / "colombia_mesetas"
    (record,) = folder.glob("waveforms/20191224T190353_CM.ORTC.*")
    config = Configuration({("CM", "ORTC"): StationSettings(pick=PickSettings("scan"))})
    picks = api.run(record, folder / "stations.xml", config).picks
    assert [pick.method for pick in picks if pick.is_first_arrival] == ["scan"]
