import pytest

from scpt.config.stations import read_configuration
from scpt.model.errors import SettingsError
from support.stations import write_station


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('<site id="q" name="Кар\'єр "Граніт"" latitude="5"/>', "name holds quotes inside .*&quot;"),
        ('<site id="q" name=""Граніт" кар\'єр"/>', "name holds quotes inside"),
        ("<site id='q' name='Кар'єр'/>", "name holds quotes inside .* put it in double quotes"),
        ('<site id="q" latitude="51°19\'37"N" longitude="25"/>', "latitude holds quotes .* with ″"),
        ("<site id=“q”/>", "id stands in typographic quotes"),
        ('<site id="q" latitude=51/>', 'a value must stand in plain quotes, as in latitude="'),
        ('<site id="q latitude="51"/>', "the quotes of id are not closed"),
        ('<site id="q"latitude="51"/>', "a space is missing after the value of id"),
        ('<site id="q", latitude="51"/>', "remove the , after the value of id"),
        ('<site id="q" name="<5 km"/>', "name holds <"),
        ('<site id="q"\n', "the tag is not closed"),
        ("<!-- made with --sites -->", "a comment must not hold --"),
    ],
)
def test_a_mistake_in_typed_xml_is_named_with_its_line(tmp_path, body, message):
    with pytest.raises(SettingsError, match=f"xml:2: {message}"):
        read_configuration(write_station(tmp_path, body))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,lat,lon\na,51,29\n", "a site list, but a station file.* `scpt init --sites "),
        ("<FDSNStationXML/>", "an inventory, but a station file"),
        ("connection.server = localhost\n", "a .cfg file of settings, but a station file"),
    ],
)
def test_another_kind_of_file_is_told_from_a_station_file(tmp_path, text, message):
    (tmp_path / "given").write_text(text)
    with pytest.raises(SettingsError, match=f"given: this is {message}"):
        read_configuration(tmp_path / "given")


def test_attributes_take_minutes_hemispheres_and_units(tmp_path):
    body = (
        '<site id="a" latitude="51°19′30″ пн. ш." longitude="25 52.5 W" radius-km="500 м" depth-km="—"/>'
        '<zone latitude="45°42′N" longitude="26°36′E"/><azi surface-vs-km-s="2500 m/s" high-hz="6 Гц"/>'
    )
    path = write_station(tmp_path, body, 'latitude="50°42′N" longitude="29°12′E" elevation-m="150 m"')
    settings = read_configuration(path).station("XX", "MALN")
    (site,), (zone,) = settings.sites, settings.zones
    assert settings.coordinates == pytest.approx((50.7, 29.2, 150))
    assert (site.latitude, site.longitude, site.depth_km, site.radius_km) == (51.325, -25.875, 0, 0.5)
    assert (zone.latitude, settings.azi.surface_vs_km_s, settings.azi.high_hz) == (45.7, 2.5, 6)


def test_a_magnitude_scale_for_millimetres_is_flagged(tmp_path, caplog):
    read_configuration(write_station(tmp_path, '<loc ml-scale="switzerland"/>'))
    assert not caplog.text
    read_configuration(write_station(tmp_path, '<loc ml-constant="0.591"/>'))
    assert "xml:2: these coefficients give an ML +2.7 from IASPEI's" in caplog.text
