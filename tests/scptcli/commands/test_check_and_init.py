import pytest
from lxml import etree

from scpt.config.stations import read_configuration
from scpt.model.sensors import Coordinates
from scpt.system.resources import SHARE
from scptcli.main import main
from scptlearn.synthetic import synthesize, write_inventory
from support.stations import MALYN_EXAMPLE, write_station

COORDINATES = 'latitude="50.70" longitude="29.22"'
RIVNE = '<site id="rivne" latitude="51.327" longitude="25.892"'


@pytest.fixture
def scpt(tmp_path, monkeypatch, capsys):
    record = synthesize(duration_s=60)
    record.write_mseed(tmp_path / "zne.mseed")
    stream = record.stream()
    stream[1].stats.channel, stream[2].stats.channel = "BH1", "BH2"
    stream.write(tmp_path / "z12.mseed", "MSEED")
    write_inventory(tmp_path / "inventory.xml", [record])
    monkeypatch.chdir(tmp_path)

    def call(line, status=0):
        assert main(line.split()) == status
        return "".join(capsys.readouterr())

    return call


def test_sound_station_passes_even_a_strict_check(scpt, tmp_path):
    write_station(tmp_path / "config", f"{RIVNE}/>", COORDINATES)
    report = scpt("check zne.mseed --config config --inventory inventory.xml --strict")
    assert "rivne    243  288.0°" in report
    assert "60 s of its newest data" in report


def test_check_gives_each_sites_threshold_from_the_noise_of_the_data(scpt, tmp_path):
    near = '<site id="near" backazimuth="10" s-minus-p="8"/><site id="far" latitude="40" longitude="29"/>'
    write_station(tmp_path / "config", f"{RIVNE}/>{near}", COORDINATES)
    report = scpt("check zne.mseed --config config --inventory inventory.xml")
    rows = {row.split()[0]: row.split()[1:] for row in report.partition("at the end\n")[2].splitlines()}
    assert [float(cell) for cell in rows["rivne"]] == pytest.approx([2.6] * 4, abs=0.2)
    assert float(rows["near"][1]) < float(rows["rivne"][1]) - 1
    assert " ".join(rows["far"]).startswith("outside the distances of the ML scale")


def test_check_gives_the_cause_in_place_of_a_threshold_that_it_cannot_know(scpt, tmp_path):
    write_station(tmp_path / "config", f"{RIVNE}/>", COORDINATES)
    assert "no detection threshold: its response is not known" in scpt("check zne.mseed --config config")
    assert "no detection threshold: it gives no direction" in scpt("check z12.mseed --config config")


@pytest.mark.parametrize("where", ['latitude="45.7" longitude="26.6"', 'backazimuth="200" s-minus-p="61"'])
def test_a_deep_site_is_told_the_zone_that_it_lacks(scpt, tmp_path, where):
    site = f'<site id="vrancea" {where} depth-km="145" radius-km="60"/>'
    write_station(tmp_path / "config", site, COORDINATES)
    complaint, _, zone = scpt("check --config config --strict", 1).partition("; add ")
    assert complaint.endswith("vrancea is 145 km deep, but only a zone gives origins a depth")
    write_station(tmp_path / "config", site + zone.splitlines()[0], COORDINATES)
    assert "zone" not in scpt("check --config config --strict")


def test_of_the_papers_sites_only_zaporizhzhia_disagrees_with_its_coordinates(scpt):
    report = scpt(f"check --config {MALYN_EXAMPLE} --strict", 1)
    (line,) = (line for line in report.splitlines() if "its coordinates" in line)
    assert "zaporizhzhia-npp has s-minus-p 47, but its coordinates, 527 km away, give 57 s" in line
    assert "cannot tell kamianske-hpp from dnipro-hpp" in report
    assert "cannot tell kaniv-hpp" not in report  # Kremenchuk lies behind it, but 14 s farther


@pytest.mark.parametrize(
    ("body", "attributes", "given", "finding"),
    [
        (
            f'{RIVNE} backazimuth="106"/>',
            COORDINATES,
            "",
            "warning: config/station_XX_MALN.xml:2: rivne has backazimuth",
        ),
        (
            f"{RIVNE}/>",
            "",
            "",
            "error: the station has no coordinates, so these sites are not watched: rivne",
        ),
        ('<site id="a" latitude="25.9" longitude="51.3"/>', COORDINATES, "", "error: longitude swapped?"),
        (
            '<site id="a" latitude="50.7" longitude="29.3"/>',
            COORDINATES,
            "",
            "warning: a surrounds the station",
        ),
        (
            '<site id="a" backazimuth="358" s-minus-p="20"/><site id="b" backazimuth="3" s-minus-p="21"/>',
            COORDINATES,
            "",
            "warning: cannot tell a from b",
        ),
        ('<mon high-hz="25"/>', "", "--inventory inventory.xml", "error: xml:2: high-hz 25"),
        ('<mon high-hz="25"/>', "", "zne.mseed", "error: Nyquist frequency of XX.MALN..BH, 20 Hz"),
        ("", 'sensor="HH"', "--inventory inventory.xml", "error: no usable sensor HH; use one of BH"),
        (
            "",
            'latitude="29.22" longitude="50.7"',
            "--inventory inventory.xml",
            "warning: from the inventory's",
        ),
        ("", 'velocity-model="prem"', "", "error: prem"),
        ("", COORDINATES, "z12.mseed", "warning: no orientation"),
        ("", COORDINATES, "zne.mseed", "warning: no response"),
        ('<orientation channel="HH1" azimuth="5"/>', COORDINATES, "z12.mseed", "warning: names HH1"),
        ("", COORDINATES, "inventory.xml", "error: waveform"),
    ],
)
def test_check_finds(scpt, tmp_path, body, attributes, given, finding):
    write_station(tmp_path / "config", body, attributes)
    level, _, words = finding.partition(": ")
    report = scpt(f"check --config config {given}", int(level == "error"))
    assert sum(line.startswith(f"  {level}: ") and words in line for line in report.splitlines()) == 1, report


def test_orientations_in_the_station_file_settle_the_warning(scpt, tmp_path):
    channels = ("BH1", 'azimuth="238"'), ("BH2", 'azimuth="328"'), ("BHZ", 'dip="-90"')
    write_station(
        tmp_path / "config", "".join(f'<orientation channel="{c}" {a}/>' for c, a in channels), COORDINATES
    )
    assert "orientation" not in scpt("check --config config z12.mseed")


def test_check_goes_on_past_a_faulty_file(scpt, tmp_path):
    for code in ("A", "B"):
        write_station(tmp_path / "config", "<pik/>", code=code)
    write_station(tmp_path / "config", code="C")
    report = scpt("check --config config --inventory inventory.xml", 1)
    assert report.count("did you mean pick?") == 2
    assert "the inventory does not have this station" in report


def test_init_writes_a_valid_file_that_passes_the_check(scpt, tmp_path):
    advice = scpt("init --inventory inventory.xml --sites ukraine").splitlines()[-1]
    assert "0 errors" in scpt(advice.removeprefix("Next: scpt "))
    etree.XMLSchema(file=SHARE / "station.xsd").assertValid(etree.parse("config/station_XX_MALN.xml"))
    settings = read_configuration(tmp_path / "config").station("XX", "MALN")
    assert (settings.latitude, len(settings.sites), settings.zones[0].depth_km) == (50.7, 12, 145)


@pytest.mark.parametrize(("option", "name"), [("", "Рівне"), ("--copy-sites", "<b>")])
def test_file_follows_its_list_unless_the_sites_were_copied(scpt, tmp_path, option, name):
    (tmp_path / "sites.csv").write_text("id;name;lat;lon\na;<b>;51,3;25,9\n")
    scpt(f"init --station XX.MALN --place 50,7 29,2 --sites sites.csv --config deep/config {option}")
    (tmp_path / "sites.csv").write_text("id;name;lat;lon\na;Рівне;51,3;25,9\n", "utf-8")
    assert read_configuration(tmp_path / "deep/config").station("XX", "MALN").sites[0].name == name


def test_init_leaves_out_sites_beyond_reach(scpt):
    assert "7 sites in range, 5 too far away" in scpt(
        "init --station GR.FUR --place 48.16 11.28 --sites ukraine"
    )
    scpt("check --config config")


def test_inventorys_mark_for_an_unknown_elevation_is_not_copied(scpt, tmp_path):
    write_inventory("odd.xml", [synthesize(duration_s=10, coordinates=Coordinates(50, 30, 123456))])
    scpt("init --inventory odd.xml")
    assert read_configuration(tmp_path / "config").station("XX", "MALN").coordinates == Coordinates(50, 30, 0)


@pytest.mark.parametrize(("site", "name"), [("Malyn, Zhytomyr, Ukraine", "Malyn"), ("a long story " * 4, "")])
def test_init_names_the_station_after_its_place_in_the_inventory(scpt, tmp_path, site, name):
    inventory = tmp_path / "inventory.xml"
    (tmp_path / "named.xml").write_text(inventory.read_text().replace("<Name>Synthetic", f"<Name>{site}"))
    scpt("init --inventory named.xml")
    assert read_configuration(tmp_path / "config").station("XX", "MALN").name == name


def test_init_never_overwrites(scpt, tmp_path):
    path = write_station(tmp_path / "config", "<!-- mine -->")
    assert "left as it is" in scpt("init --inventory inventory.xml")
    assert "mine" in path.read_text()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--inventory inventory.xml --station XX.KIEV", "has no station XX.KIEV; it has XX.MALN"),
        ("--station XX.MALN --sites none.csv", "none.csv: No such file"),
        ("--station XX.MALN --place 95 29", "--place 95 is out of range"),
        ("--station XX.A/B", "cannot be part of a file's name"),
    ],
)
def test_init_writes_nothing_after_a_fault(scpt, tmp_path, line, cause):
    assert cause in scpt(f"init {line}", 1)
    assert not (tmp_path / "config").exists()


@pytest.mark.parametrize("command", ["init", "check", "check slink://localhost", "calibrate --config c"])
def test_call_with_nothing_to_work_on_is_a_wrong_call(command):
    with pytest.raises(SystemExit, match="2"):
        main(command.split())


def test_init_names_each_site_that_it_leaves_out(scpt, tmp_path):
    (tmp_path / "sites.csv").write_text("id,lat,lon\nr,25.892,51.327\nk,50.302,26.647\ndprk,41.3,129.1\n")
    lines = scpt("init --station XX.MALN --place 50.7 29.22 --sites sites.csv").splitlines()
    assert "later edits of the list will not apply" in lines[0]
    assert lines[1].startswith("  omitted: r is 3")
    assert lines[1].endswith("swapped? Then it would be 243 km away")
    assert lines[2].startswith("  omitted: dprk is 7")


@pytest.mark.parametrize(
    "coordinates", ["-33,5 -70,5", "33°30′S 70°30′W", "-33.5, -70.5", "33 30 пд. ш. 70 30 зх. д."]
)
def test_init_takes_the_coordinates_as_they_are_typed(tmp_path, coordinates):
    assert main(f"init --station XX.A --place {coordinates} --config {tmp_path}".split()) == 0
    assert read_configuration(tmp_path).station("XX", "A").coordinates == Coordinates(-33.5, -70.5)
