import re
from pathlib import Path

import pytest
from lxml import etree

from scpt.config.definitions import children
from scpt.config.site_lists import read_site_list
from scpt.config.station_file import read_station_file
from scpt.model.errors import SettingsError
from scpt.system.resources import SHARE
from support.generated.schema import station_schema, with_current_tables
from support.stations import MALYN_EXAMPLE, write_station

MANUAL = (Path(__file__).parents[2] / "docs" / "configuration.md").read_text("utf-8")
RENEW = "run `python -m scpt.config.schema`"


@pytest.fixture(scope="module")
def schema():
    return etree.XMLSchema(etree.fromstring(station_schema()))


def test_shipped_schema_is_current():
    assert (SHARE / "station.xsd").read_bytes() == station_schema(), RENEW


def test_manual_has_a_current_table_for_every_element():
    assert set(re.findall(r"<!-- settings of (\S+) -->", MANUAL)) == {"station", *children()}
    assert with_current_tables(MANUAL) == MANUAL, RENEW


def test_examples_pass_both_schema_and_parser(schema, tmp_path):
    examples = re.findall(r"```xml\n(.*?)```", MANUAL, re.DOTALL)
    for text in [*examples, (MALYN_EXAMPLE / "station_XX_MALN.xml").read_text()]:
        (tmp_path / "s.xml").write_text(text, "utf-8")
        schema.assertValid(etree.parse(tmp_path / "s.xml"))
        assert read_station_file(tmp_path / "s.xml").network == "XX"


@pytest.mark.parametrize("kind", ["yaml", "csv"])
def test_site_lists_of_the_manual_are_read(tmp_path, kind):
    (tmp_path / f"s.{kind}").write_text(re.search(rf"```{kind}\n(.*?)```", MANUAL, re.DOTALL)[1], "utf-8")
    assert read_site_list(tmp_path / f"s.{kind}")[0].site.latitude == 51.327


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
