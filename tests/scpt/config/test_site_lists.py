import pytest

from scpt.config.site_lists import read_site_list
from scpt.model.errors import SettingsError
from scpt.model.sites import Site

SITES = [Site("rivne", "Рівненська АЕС", 51.327, 25.892, radius_km=2.5), Site("007", "no", -5.0, 3.0)]
CLEAN = "id,name,latitude,longitude,radius-km\nrivne,Рівненська АЕС,51.327,25.892,2.5\n007,no,-5,3,\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
YAML = """\
sites:
  - id: rivne
    name: Рівненська АЕС
    latitude: 51,327
    longitude: 25.892
    radius_km: 2.5
  - {id: 007, name: no, lat: -5, lon: 3, depth-km: null}
"""


def read(tmp_path, text, name="sites.csv", encoding="utf-8"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return [placed.site for placed in read_site_list(tmp_path / name)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", "\t").replace("\n", "\r\n"),
        CLEAN.replace("51.327", '"51,327"').replace(",25", ", 25"),
        f"sep=;\n{SEMICOLONS}",
        f"Об'єкти нагляду, 2024;;;;\n;;;;\n{SEMICOLONS};;;;\n",
        "".join(f";{line};;\n" for line in SEMICOLONS.splitlines()),
        "Код;Назва;Широта;Довгота;Радіус (км)\n" + SEMICOLONS.partition("\n")[2],
    ],
)
def test_spreadsheet_gives_the_same_sites_however_it_was_saved(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding=encoding) == SITES


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1251"])
def test_yaml_keeps_ids_and_names_as_they_were_typed(tmp_path, encoding):
    assert read(tmp_path, YAML, "sites.yaml", encoding) == SITES


def test_name_serves_as_id_and_a_column_of_remarks_is_reported(tmp_path, caplog):
    assert read(tmp_path, "Name,Lat,Lon,Owner\n=1+1,1,2,state\n") == [Site("=1+1", "=1+1", 1, 2)]
    assert "columns not used: 'Owner'" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,lat,lon\na,51,327,25,892\n", ":2: more cells .* decimal comma"),
        ("id,lat,lon,raduis-km\na,1,2,3\n", ":1: .*did you mean radius-km"),
        ("id,lat,lon,depth_ft\na,1,2,300\n", ":1: .*did you mean depth-km"),
        ("id,lat,latitude,lon\na,1,1,2\n", ":1: two columns give latitude"),
        ("title\n\nid,lat,lon\na,1,2\n\nb,95,2\n", ":6: latitude 95"),
        ("id,lat,lon\na,1,2\na,3,4\n", ":3: the site id 'a' is already used at .*:2"),
        ('id,lat,lon\n"a,1,2\nb,3,4\n', ":2: not valid CSV"),
        ("a,1,2\n", ": no header row"),
        ("id,lat,lon\n", ": holds no sites"),
    ],
)
def test_fault_in_csv_names_its_line(tmp_path, text, message):
    with pytest.raises(SettingsError, match=f"sites.csv{message}"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (YAML.replace("longitude", "longtitude"), ":5: .*did you mean longitude"),
        (YAML.replace("sites", "site"), ":1: .*did you mean sites"),
        (YAML.replace("-5", "-5,5"), ":7: .*decimal point"),
        (YAML.replace("2.5", "[2, 5]"), ":6: 'radius-km' must have one plain value"),
        (YAML.replace("- {id: 007,", "  id: b\n  - {"), ":7: 'id' is already given on line 2"),
        (f"version: 2\n{YAML}", ":1: only version 1"),
        ("", ": expected 'sites:'"),
    ],
)
def test_fault_in_yaml_names_its_line(tmp_path, text, message):
    with pytest.raises(SettingsError, match=f"sites.yaml{message}"):
        read(tmp_path, text, "sites.yaml")


HEADER = "id,name,latitude,longitude,depth-km,radius-km\n"


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "r,R,51°19′37″N,25°53′31″E",
        HEADER + "r,R,51 19 37,25 53 31",
        HEADER + "r,R,51.327 N,25.892 E",
        HEADER + "r,R,51°19'37\"N,25°53'31\"E,—,н/д",
        HEADER + "r,R,51.327,25.892,-999,n/a",
        HEADER + 'r,R,"51.327, 25.892",,немає,NaN',
        HEADER + '#k,K,50.302,26.647\n # a 5" remark, "unclosed\nr,R,51.327,25.892',
        "# id, name, latitude, longitude\n" + HEADER + "r,R,51.327,25.892",
        "№;Назва об'єкта;Широта, °;Довгота, °\n1;R;51,327;25,892",
        "№ з/п;Об’єкт;Географічна широта (пн. ш.);Довгота, град. сх. д.\n1;2;3;4\n1;R;51,327;25,892",
        "Нaзвa;Широта / Latitude;Довгота / Longitude\n;град.;град.\nR;51,327;25,892",  # with a Latin a
        "Site name,Longitude (°E),Latitude (WGS84)\nR,25.892,51.327",
        "Назва;Координати\nR;51°19′37″ пн. ш. 25°53′31″ сх. д.",
        'name,lon/lat\nR,"25.892, 51.327"',
        "name,lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\nR,51,19,37,25,53,31",
        "Назва;Широта, °;Широта, ′;Довгота, °;Довгота, ′\nR;51;19,62;25;53,52",
        "name,LatDeg,LonDeg\nR,５１．３２７,25.892\nTotal,51.327,25.892\n",
        "name  lat     lon\nR     51.327  25.892",
        "| name | lat | lon |\n|---|---|---|\n| R | 51.327 | 25.892 |",
        "sites:\n- {id: r, назва: R, широта: 51°19′37″ пн. ш., lon: 25 53.52 E, depth-km: n/a}",
        "sites:\n- id: r\n  name: R\n  coordinates: 51:19:37 25:53:31",
    ],
)
def test_a_site_is_read_as_people_type_it(tmp_path, text):
    (site,) = read(tmp_path, text)
    assert (site.name, site.depth_km, site.radius_km) == ("R", 0, 10)
    assert (site.latitude, site.longitude) == pytest.approx((51.327, 25.892), abs=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        "id;lat (S);lon (°W);depth_m;Radius (m)\nr;33.5;70.5;300;2 500",
        "код;Широта, пд. ш.;Довгота, зх. д.;Глибина, м;Радiус, км\nr;33,5;70,5;300;2,5",
        "id,lat,NS,lon,EW,depth,radius\nr,33.5,S,70.5,W,300 m,2.5 км",
        "id,Latitude (N/S),Longitude (E/W),depth (m),radius\nr,-33.5,70.5 W,0.3 km,2500м",
        "sites:\n- {id: r, lat: 33.5 S, lon: −70.5, depth-m: 300, radius-km: 2500 m}",
    ],
)
def test_units_and_hemispheres_count_in_headings_and_in_cells(tmp_path, text):
    assert read(tmp_path, text) == [Site("r", "", -33.5, -70.5, 0.3, 2.5)]


def test_a_site_by_its_angles_may_have_dashes_for_its_coordinates(tmp_path):
    text = "№;Широта;Довгота;α, °;τ, с\n7;—;—;286°12′;28"
    assert read(tmp_path, text) == [Site("7", backazimuth_deg=286.2, s_minus_p_s=28)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "r,R,51,33,25,89", ":2: 51,33,25,89 looks like coordinates with decimal commas"),
        (HEADER + "r,R,50,05,30,50", ":2: .*decimal commas"),
        ("name,lat,lon,owner,remark\nR,-33,45,-70,66", ":2: .*decimal commas"),
        (HEADER + "r,51.327,25.892,5", ":2: the row has fewer cells than the header, and '51.327' stands as"),
        (HEADER + "r,R,51 61 37,25 53 31", ":2: latitude '51 61 37' has 61 minutes"),
        (HEADER + "r,R,25.892 E,51.327 N", ":2: latitude .* swapped"),
        (HEADER + "r,R,51.327,n/a", ":2: longitude 'n/a' is not a number"),
        (HEADER + "r,R,51.327,25.892,0,5000", ":2: radius-km 5000 is out of range.* write 5000 m"),
        (HEADER + "#r,R,51.327,25.892", ": holds no sites; a row that begins with # is a remark"),
        ("id,lat,lon (W)\nr,33,-70.5", ":2: longitude .* both a sign and a hemisphere"),
        ("Назва;Широта;;Довгота;;Радіус\nR;51;19;25;53;5", ":2: '19' after the latitude has no heading"),
        ("id,name,x,y\nr,R,25.9,51.3", ":1: the header needs a column latitude and longitude.* 'x', 'y'"),
        ("id;lat;lon;radius (m)\nr;51,3;25,9;2.500", ":2: 2.500 m is ambiguous beside decimal commas"),
        ("<kml/>", ": this is a KML map"),
    ],
)
def test_an_ambiguous_row_is_refused_with_the_cause(tmp_path, text, message):
    with pytest.raises(SettingsError, match=f"sites.csv{message}"):
        read(tmp_path, text)


def test_whole_degrees_with_round_numbers_are_read_with_a_warning(tmp_path, caplog):
    assert read(tmp_path, HEADER + "v,V,46.0,27.0,145,60") == [Site("v", "V", 46, 27, 145, 60)]
    assert not caplog.text
    assert read(tmp_path, HEADER + "v,V,46,27,145,60") == [Site("v", "V", 46, 27, 145, 60)]
    assert "46,27,145,60 is read as separate cells, not as decimal commas" in caplog.text


def test_a_name_that_begins_like_a_remark_is_not_skipped_silently(tmp_path, caplog):
    (path := tmp_path / "sites.csv").write_text(
        'name,latitude,longitude\n#1 unit,51.3,25.8\n"#2 unit",51.4,25.9'
    )
    assert [site.name for site, *_ in read_site_list(path)] == ["#2 unit"]
    assert "the row '#1 unit,51.3,25.8' is skipped as a remark" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "id,lat,lon,routine,max ML,working hours,time zone\nq,50.5,28.5,yes,2.5,Mon-Fri 9-17,Kyiv\n",
        "Код;Широта;Довгота;Рутинне джерело (так/ні);Найбільша звичайна магнітуда;Години роботи (за Києвом)\n"
        "q;50,5;28,5;Так;ML 2,5;Mon-Fri 9-17\n",
        "sites:\n- {id: q, lat: 50.5, lon: 28.5, routine: yes, usual_magnitude: 2.5,"
        " hours (Kyiv): Mon-Fri 9-17}",
    ],
)
def test_a_routine_site_with_its_size_and_hours(tmp_path, text):
    (tmp_path / "sites").write_text(text, "utf-8")
    ((site, _),) = read_site_list(tmp_path / "sites")
    assert site == Site(
        "q", "", 50.5, 28.5, routine=True, usual_magnitude=2.5, working_hours="Mon-Fri 9-17", time_zone="Kyiv"
    )


def test_hours_count_only_at_a_routine_site_and_are_checked_there(tmp_path, caplog):
    path = tmp_path / "sites.csv"
    path.write_text("id,lat,lon,route,hours\ndam,50.5,28.5,M07,by appointment\n")
    assert read_site_list(path)[0].site == Site("dam", "", 50.5, 28.5)
    assert "sites.csv:2: site 'dam' is not marked as routine" in caplog.text
    path.write_text("id,lat,lon,routine,hours\ndam,50.5,28.5,,-\nq,50.6,28.5,yes,9-17\n")
    with pytest.raises(SettingsError, match=r"sites\.csv:3: working-hours '9-17' names no time zone"):
        read_site_list(path)
