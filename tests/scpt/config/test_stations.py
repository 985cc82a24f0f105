from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scpt.config.definitions import attributes, children
from scpt.config.settings import MonSettings, Orientation, StationSettings
from scpt.config.station_file import read_station_file
from scpt.config.station_writer import station_xml
from scpt.config.stations import check_rate, read_configuration
from scpt.model.errors import SettingsError
from scpt.model.sensors import Coordinates, SensorId
from scpt.model.sites import Site, Zone
from support.stations import MALYN_EXAMPLE, write_station

SITE = '<site id="a" latitude="50" longitude="30"/>'


def read(folder, body="", attributes=""):
    write_station(folder, body, attributes)
    return read_configuration(folder).station("XX", "MALN")


def test_file_gives_coordinates_sites_zones_orientations_and_module_settings(tmp_path):
    settings = read(
        tmp_path,
        """<site id="vrancea" name="Зона Вранча" latitude="45,7" longitude="26.6" depth-km="145"/>
        <site id="rivne" backazimuth="286.2°" emergence="−32" s-minus-p="28"/>
        <zone latitude="45.7" longitude="26.6"/> <orientation channel="HH1" azimuth="238"/>
        <mon statistic="Ratio" p-only="false" high-hz="6"/>""",
        'latitude="50.70" longitude="29.22" sensor="00.HH"',
    )
    assert (settings.coordinates, settings.sensor) == (Coordinates(50.7, 29.22), "00.HH")
    assert settings.sites == (
        Site("vrancea", "Зона Вранча", 45.7, 26.6, 145),
        Site("rivne", backazimuth_deg=286.2, emergence_deg=-32, s_minus_p_s=28),
    )
    assert settings.zones == (Zone(45.7, 26.6),)
    assert settings.orientations == (Orientation("HH1", 238, 0),)
    assert settings.mon == MonSettings(statistic="ratio", p_only=False, high_hz=6)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('<pick treshold="3"/>', "2: <pick> has no setting 'treshold'; did you mean threshold"),
        ('<site id="a" radius="3"/>', "2: .*did you mean radius-km"),
        ('<pick colour="3"/>', "2: .*use one of detector, "),
        ('<pick detector="stalta"/>', "2: detector 'stalta' is not known; did you mean sta-lta"),
        ("<scptmon/>", "2: .*did you mean mon"),
        ('<site id="a"\n latitude="95"\n longitude="30"/>', "3: latitude 95 .* from -90 to 90"),
        ('<site id="a" latitude="nan" longitude="30"/>', "2: latitude 'nan' is not a number"),
        ('<pick threshold="1e999"/>', "2: threshold '1e999' is not a number"),
        ('<pick false-alarms-per-day="1,000"/>', "2: .*ambiguous; write 1.000 or 1000"),
        (f"{SITE}\n{SITE}", "3: the site id 'a' is already used at .*xml:2"),
        ('<site id="a" latitude="50"/>', "2: .*both latitude and longitude"),
        ('<site id="a" backazimuth="50"/>', "2: .*or backazimuth and s-minus-p"),
        ('<site latitude="50" longitude="30"/>', "2: a site needs the setting id"),
        ('<zone depth-km="100"/>', "2: <zone> needs the setting latitude"),
        ("<mon/>\n<mon/>", "3: <mon> is already given on line 2"),
        ('<mon p-only="maybe"/>', "2: .*true or false"),
        ('<azi low-hz="5" high-hz="2"/>', "2: high-hz 2 must lie above low-hz 5"),
        ("<pick><threshold>3</threshold></pick>", "2: <pick> takes only attributes"),
        ("<latitude>50</latitude>", "2: latitude is an attribute"),
        ('site id="a"/>', "1: stray text"),
        ('<orientation channel="HHZ" azimuth="0"/>', "2: HHZ needs a dip"),
        ('<orientation channel="HH1" dip="0"/>', "2: HH1 needs an azimuth"),
        ('<orientation channel="HH1" azimuth="0"/>\n' * 2, "3: .*two orientations"),
        ('<site-list file="none.yaml"/>', "2: there is no site list"),
    ],
)
def test_fault_is_refused_with_file_line_and_what_would_be_right(tmp_path, body, message):
    with pytest.raises(SettingsError, match=f"station_XX_MALN.xml:{message}"):
        read(tmp_path, body)


@pytest.mark.parametrize(
    ("attribute", "message"),
    [
        ('latitude="50"', "both latitude and longitude"),
        ('sensor="HHZ"', "less its last letter"),
        ('velocity-model="none.yaml"', "there is no velocity model"),
    ],
)
def test_fault_of_the_station_itself_is_refused(tmp_path, attribute, message):
    with pytest.raises(SettingsError, match=f"xml:1: .*{message}"):
        read(tmp_path, attributes=attribute)


def test_band_above_nyquist_is_refused_only_for_the_sensors_in_use(tmp_path):
    slow, fast = SensorId("XX", "MALN", "", "BH"), SensorId("XX", "MALN", "", "HH")
    settings = read(tmp_path, f'{SITE}\n<mon high-hz="15"/>')
    check_rate(settings, fast, 100)
    check_rate(settings, SensorId("XX", "MALN", "", "LH"), 1)
    check_rate(replace(settings, sensor="HH"), slow, 20)
    with pytest.raises(
        SettingsError, match=r"MALN\.xml:3: high-hz 15 .* XX\.MALN\.\.BH, 10 Hz; use 8 or less"
    ):
        check_rate(settings, slow, 20)
    with pytest.raises(SettingsError, match="high-hz 15"):
        check_rate(replace(settings, sensor="--.BH"), slow, 20)


def test_paths_count_from_the_station_file(tmp_path):
    (tmp_path / "shared").mkdir()
    (tmp_path / "shared" / "crust.yaml").touch()
    (tmp_path / "shared" / "sites.csv").write_text("id,lat,lon\nb,51,31\n")
    body = f'{SITE}<site-list file="..\\shared\\sites.csv"/><site-list file="ukraine"/>'
    settings = read(tmp_path / "config", body, 'velocity-model="../shared/crust.yaml"')
    assert settings.velocity_model == str(tmp_path / "shared" / "crust.yaml")
    assert [site.id for site in settings.sites[:3]] == ["a", "b", "south-ukraine-npp"]


def test_id_repeated_between_file_and_list_names_both_lines(tmp_path):
    with pytest.raises(SettingsError, match=r"ukraine\.yaml:\d+: .*'vrancea' is already used at .*xml:2"):
        read(tmp_path, '<site id="vrancea" latitude="45" longitude="26"/><site-list file="ukraine"/>')


def test_copied_file_whose_codes_were_not_changed_is_refused(tmp_path):
    write_station(tmp_path).rename(tmp_path / "station_XX_KIEV.xml")
    with pytest.raises(SettingsError, match=r"holds the station XX\.MALN"):
        read_configuration(tmp_path)


def test_misnamed_station_file_is_not_passed_over_in_silence(tmp_path, caplog):
    write_station(tmp_path).rename(tmp_path / "malyn.xml")
    (tmp_path / "inventory.xml").write_text("<FDSNStationXML/>")
    assert not read_configuration(tmp_path).stations
    assert ["malyn.xml is not read" in record.getMessage() for record in caplog.records] == [True]


def test_missing_folder_is_refused_and_no_folder_means_defaults(tmp_path):
    assert read_configuration(None).station("XX", "MALN").sites == ()
    with pytest.raises(SettingsError, match="no such folder"):
        read_configuration(tmp_path / "none")


def test_station_may_have_no_network_code(tmp_path):
    write_station(tmp_path, SITE, network="")
    assert len(read_configuration(tmp_path).station("", "MALN").sites) == 1


def test_stations_that_share_a_list_share_its_sites_in_memory(tmp_path):
    for code in ("A", "B"):
        write_station(tmp_path, '<site-list file="ukraine"/>', code=code)
    first, second = read_configuration(tmp_path).stations.values()
    assert first.sites[0] is second.sites[0]


def test_malyn_example_holds_the_papers_sites_at_the_coordinates_of_the_shipped_list(tmp_path):
    sites = {site.id: site for site in read_configuration(MALYN_EXAMPLE).station("XX", "MALN").sites}
    rivne = sites["rivne-npp"]
    assert (len(sites), rivne.backazimuth_deg, rivne.emergence_deg, rivne.s_minus_p_s) == (13, 286.2, 32, 28)
    for listed in read(tmp_path, '<site-list file="ukraine"/>').sites:
        assert replace(sites[listed.id], backazimuth_deg=None, emergence_deg=None, s_minus_p_s=None) == listed


def test_every_setting_of_every_module_survives_writing_and_reading(tmp_path):
    def changed(attribute):
        if attribute.kind is bool:
            return not attribute.default
        return attribute.choices[-1] if attribute.choices else attribute.kind(attribute.about.high or 7)

    parts = {
        child.field: child.model(**{own.field: changed(own) for own in attributes(child.model).values()})
        for child in children().values()
        if not child.repeats
    }
    parts |= {"sites": (Site("<script>", '=1+1 & "; rm', 1, 2),), "orientations": (Orientation("HH1"),)}
    (tmp_path / "s.xml").write_bytes(station_xml(StationSettings("XX", "MALN", **parts), remarks=["a --- b"]))
    again = read_station_file(tmp_path / "s.xml")
    assert {name: getattr(again, name) for name in parts} == parts


@given(st.lists(st.tuples(st.integers(0, 2000), st.binary(max_size=3)), min_size=1, max_size=3))
def test_damaged_file_is_read_or_refused_in_one_line(tmp_path_factory, damage):
    data = bytearray((MALYN_EXAMPLE / "station_XX_MALN.xml").read_bytes())
    for position, replacement in damage:
        data[position : position + 1] = replacement
    path = tmp_path_factory.mktemp("damaged") / "s.xml"
    path.write_bytes(data)
    try:
        outcome = f"{path} has {len(read_station_file(path).sites)} sites"
    except SettingsError as error:
        outcome = str(error)
    assert outcome.startswith(str(path))
    assert "\n" not in outcome
