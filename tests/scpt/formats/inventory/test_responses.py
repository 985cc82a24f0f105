import math

import pytest

from scpt.formats.inventory import read_inventory
from scpt.formats.inventory.responses import Stage, StatedResponse, response_of
from scpt.formats.inventory.units import ground_unit

GEOPHONE = Stage(400.0, 20.0, (-4.44 + 4.44j, -4.44 - 4.44j), (0, 0), False, 1.0, 20.0)
DIGITIZER = Stage(1e6)
TRUE = StatedResponse("M/S", 4e8, 20.0, "COUNTS", (GEOPHONE, DIGITIZER), "m/s", has_all_stages=True)


def with_sensor(**changes):
    return TRUE._replace(stages=(GEOPHONE._replace(**changes), DIGITIZER))


@pytest.mark.parametrize(
    ("stated", "channel"),
    [
        (TRUE, "EHZ"),
        (TRUE._replace(sensitivity=4e8 / math.sqrt(2), frequency_hz=1.0), "EHZ"),
        (TRUE._replace(unit="nm/s", sensitivity=0.4), "EHZ"),
        (TRUE._replace(stages=(GEOPHONE,), has_all_stages=False), "EHZ"),
        (StatedResponse("m/s", 1.0, 1.0), "HHZ"),
        (StatedResponse("nm", 20.0, 1.0), "BHZ"),
        (StatedResponse("g", 4e6, 1.0), "HNZ"),
    ],
    ids=["plain", "at the corner", "in nm/s", "no digitizer", "in ground units", "displacement", "in g"],
)
def test_a_response_that_agrees_with_itself_gives_no_warning(stated, channel):
    response, caveats = response_of(stated, channel)
    assert response
    assert not caveats


DOUBTFUL = {
    "sensitivity": (TRUE._replace(sensitivity=1e6), "1e+06 counts per M/S, but its stages give 4e+08"),
    "stage": (with_sensor(gain=4.0), "4e+08 counts per M/S, but its stages give 4e+06"),
    "sign": (with_sensor(gain=-400.0), "its stages give -4e+08"),
    "prefix": (TRUE._replace(unit="mm/s"), "4e+08 counts per mm/s, but its stages give 4e+08 counts per m/s"),
    "frequency": (TRUE._replace(frequency_hz=0.1), "but its stages give"),
    "quantity": (TRUE._replace(stage_unit="M/S**2"), "per M/S, but its first stage takes M/S**2"),
    "normalization": (with_sensor(normalization=39.5), "factor is 39.5, but its poles and zeros need 1 "),
    "unstable": (with_sensor(poles=(4.44 + 4.44j, 4.44 - 4.44j)), "positive real part"),
    "zero": (TRUE._replace(sensitivity=0.0), "the product of its stages, 4e+08, is used"),
    "code": (
        StatedResponse("M/S**2", 4e5, 1.0),
        "stands for a seismometer, but its unit on record is M/S**2",
    ),
    "negative": (StatedResponse("M/S", -4e8, 1.0), "polarity is reversed"),
    "too high": (StatedResponse("NM/S", 4e8, 1.0), "higher than any instrument's"),
    "too low": (StatedResponse("M/S", 0.4, 1.0), "too low for a seismometer"),
    "volts": (StatedResponse("M/S", 1500.0, 1.0, "V"), "in V per M/S"),
}


@pytest.mark.parametrize(("stated", "cause"), DOUBTFUL.values(), ids=DOUBTFUL)
def test_a_contradiction_is_named_with_both_values_and_the_sensitivity_holds(stated, cause):
    response, caveats = response_of(stated, "EHZ")
    assert any(cause in doubt for doubt in caveats), caveats
    expected = abs(stated.sensitivity or 4e8) / ground_unit(stated.unit)[1]
    assert response.sensitivity(stated.frequency_hz) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        (StatedResponse(), "no response on record"),
        (StatedResponse("M/S", 0.0), "is 0"),
        (StatedResponse("M/S", 1e300), "is impossible"),
        (StatedResponse("COUNTS", 4e8), "'COUNTS', which is no known unit"),
    ],
)
def test_a_response_of_no_use_says_why_there_is_no_magnitude(stated, cause):
    response, (doubt,) = response_of(stated, "HHZ")
    assert response is None
    assert cause in doubt
    assert doubt.endswith("no magnitude")


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["g", "G"], ("m/s2", 9.80665)),
        (["mg", "millig"], ("m/s2", 0.00980665)),
        (["gal", "Gal", "cm/s**2", "cm/s²", "см/с2"], ("m/s2", 0.01)),
        (["mGal"], ("m/s2", 1e-5)),
        (["m s-2", "m.s^-2", "M/S/S", "meters per second squared"], ("m/s2", 1)),
        (["µm/s", "um/sec", "microns/s", "мкм/с"], ("m/s", 1e-6)),
        (["nm/s", "nanometres per second", "nm s⁻¹"], ("m/s", 1e-9)),
        (["V", "min", "%", "counts", "rad/s", ""], None),
    ],
)
def test_units_as_people_spell_them(names, expected):
    assert [ground_unit(name) for name in names] == [expected] * len(names)


@pytest.mark.parametrize("gain", [4e8, 1e6])
def test_seiscomp_xml_compares_a_stream_with_its_sensor_datalogger_and_filters(gain, tmp_path):
    (tmp_path / "a.xml").write_text(f"""<seiscomp><Inventory>
    <network code="XX"><station code="A"><sensorLocation code=""><stream code="HHZ" sensor="s" datalogger="d">
    <sampleRateNumerator>100</sampleRateNumerator><sampleRateDenominator>1</sampleRateDenominator>
    <gain>{gain}</gain></stream></sensorLocation></station></network>
    <sensor publicID="s" response="p"><unit>M/S</unit></sensor>
    <responsePAZ publicID="p"><type>A</type><gain>400</gain></responsePAZ>
    <responseFIR publicID="f"><gain>2</gain></responseFIR>
    <datalogger publicID="d"><gain>5e5</gain><decimation sampleRateNumerator="100" sampleRateDenominator="1">
    <digitalFilterChain>f</digitalFilterChain></decimation></datalogger></Inventory></seiscomp>""")
    (epoch,) = read_inventory([tmp_path]).channels()
    assert epoch.response.gain == gain
    assert ["its stages give 4e+08" in doubt for doubt in epoch.caveats] == [True] * (gain != 4e8)


@pytest.mark.reference
def test_dataless_seed_is_compared_too_and_one_bad_channel_costs_only_itself(reference_data, tmp_path):
    from obspy.io.xseed import Parser

    parser = Parser(str(reference_data / "formats/dataless/dataless.seed.II_COCO"))
    station = parser.stations[0]
    next(each for each in station if each.id == 58 and not each.stage_sequence_number).sensitivity_gain /= 400
    [each for each in station if each.id == 52][2].azimuth = 450.0
    parser.write_seed(str(tmp_path / "dataless"))
    first, other, third, *others = read_inventory([tmp_path]).channels()
    assert "2.6 too high if the stages are right" in first.caveats[0]
    assert third.unoriented
    assert all(epoch.response and not epoch.caveats and not epoch.unoriented for epoch in (other, *others))


@pytest.mark.reference
def test_of_the_real_inventories_of_events_none_gives_a_warning(reference_data):
    inventory = read_inventory(sorted(reference_data.glob("events/*/stations.xml")))
    described = [epoch for epoch in inventory.channels() if epoch.response]
    assert len(described) > 250
    assert not [epoch.code for epoch in described if epoch.caveats]
