import pytest

from scpt.config.stations import read_configuration
from scpt.model.errors import SettingsError
from support.stations import write_station

SITE = '<site id="a" backazimuth="210" s-minus-p="30"/>'


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('<pick detector="max-direction" threshold="78"/>', "threshold 78 of <pick> can never be reached"),
        ('<pick detector="scan-squared" threshold="1"/>', "as scan-squared stays below 1"),
        ('<pick detector="sta-lta" threshold="0"/>', "is passed by every window"),
        ('<mon statistic="ratio" threshold="1.5"/>', "threshold 1.5 of <mon> can never be reached"),
        ('<mon threshold="2"/>', "as onsets stays below 1"),
        ('<mon statistic="ratio" at-onsets="true" p-only-threshold="1"/>', "p-only-threshold 1 of <mon>"),
        ('<azi shear-test="histogram" shear-threshold="1"/>', "shear-threshold 1 of <azi>"),
        (f'{SITE}<mon statistic="ratio"/>', 'add at-onsets="true"'),
    ],
)
def test_a_threshold_that_silences_its_method_is_named_but_the_file_still_opens(
    body, message, tmp_path, caplog
):
    path = write_station(tmp_path, body)
    assert read_configuration(path).stations
    (message,) = caplog.messages
    assert message.startswith(f"{path}:")
    assert message in message


@pytest.mark.parametrize(
    "body",
    [
        '<pick detector="sta-lta" threshold="2.34"/>',
        '<pick threshold="-3"/>',
        f'{SITE}<mon statistic="ratio" threshold="0.64"/>',
        f'{SITE}<mon statistic="ratio" at-onsets="true" threshold="0"/>',
        f'{SITE}<mon statistic="ratio" false-alarm-probability="0.001"/>',
    ],
)
def test_a_threshold_within_reach_passes_silently(body, tmp_path, caplog):
    assert read_configuration(write_station(tmp_path, body)).stations
    assert caplog.messages == []


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('<pick false-alarm-probability="0.05"/>', "energy has none; use false-alarms-per-day"),
        ('<mon statistic="ratio" threshold="0.64" false-alarm-probability="0.001"/>', "keep one"),
    ],
)
def test_a_probability_that_would_be_ignored_is_refused(body, message, tmp_path):
    with pytest.raises(SettingsError, match=message):
        read_configuration(write_station(tmp_path, body))
