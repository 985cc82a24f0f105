import pytest
from lxml import etree

from scpt.config.site_lists import read_site_list
from scpt.config.station_file import read_station_file
from scpt.earth.travel_times import load_model
from scpt.formats.catalogue import read_catalogue
from scpt.model.errors import SettingsError
from support.generated.schema import station_schema
from support.manual import code_blocks
from support.stations import MALYN_EXAMPLE, write_station


@pytest.fixture(scope="module")
def schema():
    return etree.XMLSchema(etree.fromstring(station_schema()))


def test_examples_pass_both_schema_and_parser(schema, tmp_path):
    examples = code_blocks("reference/station-file.md", "xml")
    for text in [*examples, (MALYN_EXAMPLE / "station_XX_MALN.xml").read_text()]:
        (tmp_path / "s.xml").write_text(text, "utf-8")
        schema.assertValid(etree.parse(tmp_path / "s.xml"))
        assert read_station_file(tmp_path / "s.xml").network == "XX"


def test_the_examples_of_a_site_list_a_catalogue_and_a_velocity_model_are_read(tmp_path):
    def saved(page, kind):
        path = tmp_path / f"{page}.{kind}"
        path.write_text(code_blocks(f"reference/{page}.md", kind)[0], "utf-8")
        return path

    assert read_site_list(saved("inputs", "yaml"))[0].site.latitude == 51.327
    assert [event.latitude for event in read_catalogue(saved("inputs", "csv"))] == [48.49]
    assert load_model(saved("station-file", "yaml")).at(0.0).time("P", 60.0) == pytest.approx(10.0, abs=0.05)


@pytest.mark.parametrize(
    "body",
    [
        '<site id="a" latitude="95" longitude="0"/>',
        '<site id="a" latitude="5" longitude="0"/>' * 2,
        '<site latitude="5" longitude="0"/>',
        '<pick detector="magic"/>',
        '<pick treshold="1"/>',
        "<other/>",
    ],
)
def test_schema_and_parser_refuse_the_same(schema, tmp_path, body):
    path = write_station(tmp_path, body)
    assert not schema.validate(etree.parse(path))
    with pytest.raises(SettingsError):
        read_station_file(path)
