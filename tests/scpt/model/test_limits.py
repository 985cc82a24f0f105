import pytest

from scpt.model import limits
from support.caps import refusal_under_caps

READERS = """
from scpt.parsing.safe_xml import parse
from scpt.config.calibration_file import read_calibration_file
from scpt.formats.catalogue import read_catalogue
from scpt.config.site_lists import read_site_list
from scpt.config.station_file import read_station_file
"""
STATION = '<station network="XX" code="A">{}</station>'
ENTITIES = "".join(f'<!ENTITY e{level + 1} "{f"&e{level};" * 10}">' for level in range(12))
ALIASES = "".join(f"a{level + 1}: &a{level + 1} [{f'*a{level},' * 10}]\n" for level in range(12))
SITES = "".join(f"{number},1,2\n" for number in range(limits.MAX_SITES + 1))

# For each case: the reader, the file's name, its text or else its size, and the refusal.
CASES = {
    "entities": ("parse", "f", lambda: f'<!DOCTYPE a [<!ENTITY e0 "x">{ENTITIES}]><a>&e12;</a>', "entities"),
    "xml-size": ("parse", "f", limits.MAX_XML_BYTES + 1, "limit of 256 MiB"),
    "xml-depth": ("parse", "f", lambda: "<a>" * 1_000_000, "nested deeper than the limit of 256"),
    "xml-marks": ("parse", "f", lambda: f"<a>{'<b/>' * limits.MAX_XML_MARKS}</a>", "more tags"),
    "xml-text": ("parse", "f", lambda: f"<a>{'x' * 11_000_000}</a>", "limit of 10 MB"),
    "station-size": ("read_station_file", "f", limits.MAX_TEXT_BYTES + 1, "limit of 4 MiB"),
    "value": ("read_station_file", "f", lambda: STATION.format(f'<site id="{"x" * 10**6}"/>'), "1,000 char"),
    "sites": ("read_site_list", "f.csv", lambda: f"id,lat,lon\n{SITES}", "more sites than the limit"),
    "columns": ("read_site_list", "f.csv", lambda: "id,lat,lon" + ",x" * 5000, "more columns"),
    "line": ("read_site_list", "f.csv", lambda: "id,lat,lon\n" + "," * 3_000_000, "a line is longer"),
    "aliases": ("read_site_list", "f.yaml", lambda: f"a0: &a0 [x]\n{ALIASES}", "more values"),
    "yaml-values": ("read_site_list", "f.yaml", lambda: "- 1\n" * 1_000_000, "more values"),
    "yaml-depth": ("read_site_list", "f.yaml", lambda: "[" * 1_000_000, "nested deeper"),
    "events": ("read_catalogue", "f", lambda: "time,lat,lon\n" + "t,1,2\n" * 600_000, "more events"),
    "csv-size": ("read_catalogue", "f", limits.MAX_CATALOGUE_CSV_BYTES + 1, "limit of 64 MiB"),
    "learned-size": ("read_calibration_file", "f", limits.MAX_CALIBRATION_BYTES + 1, "limit of 16 MiB"),
    "learned-depth": ("read_calibration_file", "f", lambda: "[" * 1_000_000, "nested too deep"),
}


@pytest.mark.parametrize("case", CASES)
def test_input_past_a_limit_is_refused_within_caps_on_memory_and_time(tmp_path, case):
    reader, name, content, refusal = CASES[case]
    path = tmp_path / name
    with path.open("w") as file:
        file.truncate(content) if isinstance(content, int) else file.write(content())
    assert refusal in refusal_under_caps(READERS, f"{reader}(Path({str(path)!r}))")
    path.unlink()


def test_input_that_never_ends_is_refused():
    assert "larger than the limit" in refusal_under_caps(READERS, "read_site_list(Path('/dev/zero'))")


def test_caps_stop_code_that_would_only_refuse_after_taking_much_memory():
    with pytest.raises(AssertionError, match="MemoryError"):
        refusal_under_caps("", "bytearray(500 << 20); raise ScptError('too late')")
