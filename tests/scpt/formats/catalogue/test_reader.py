from dataclasses import replace

import pytest

from scpt.formats.catalogue import CatalogueEvent, read_catalogue
from scpt.model.errors import SettingsError
from scpt.parsing.times import parse_option_time, parse_time

TIME = 1579168801.5  # 2020-01-16T10:00:01.5Z
EVENT = CatalogueEvent("e>1##2", TIME, 48.49, 27.31, 10.5, 2.4, "ML", "earthquake")
CSV = """\
time,latitude,longitude,depth,mag,magType,type,id
2020-01-16T10:00:01.5Z,48.49,27.31,10.5,2.4,ML,earthquake,e>1##2
"""
COORDINATES = """<time><value>2020-01-16T10:00:01.5Z</value></time>
<latitude><value>48.49</value></latitude><longitude><value>27.31</value></longitude>"""
QUAKEML = f"""<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns="http://quakeml.org/xmlns/bed/1.2">
<eventParameters><event publicID="e&gt;1##2"><type>earthquake</type>
<preferredOriginID>good</preferredOriginID><preferredMagnitudeID>mb</preferredMagnitudeID>
<origin publicID="first">{COORDINATES.replace("48.49", "40")}</origin>
<origin publicID="good">{COORDINATES}<depth><value>10500</value></depth></origin>
<magnitude publicID="mb"><mag><value>3</value></mag><type>mb</type></magnitude>
<magnitude publicID="ml"><mag><value>2.4</value></mag><type>ML</type></magnitude></event>
<event publicID="deleted"><type>not existing</type><origin>{COORDINATES}</origin></event>
</eventParameters></q:quakeml>"""
SEISCOMP = f"""<seiscomp xmlns="NAMESPACE"><EventParameters><novelty/>
<origin publicID="first">{COORDINATES.replace("48.49", "40")}</origin>
<origin publicID="Origin#1#2">{COORDINATES}<depth><value>10.5</value></depth><novelty><depth/></novelty>
<magnitude publicID="ml"><magnitude><value>2.4</value></magnitude><type>ML</type></magnitude></origin>
<event publicID="e&gt;1##2"><preferredOriginID>Origin#1#2</preferredOriginID><type>earthquake</type>
<originReference>first</originReference></event></EventParameters></seiscomp>"""


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "catalog").write_bytes(text.encode(encoding))
    return read_catalogue(tmp_path / "catalog")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1251"])
@pytest.mark.parametrize(
    "text",
    [
        CSV,
        CSV + CSV,
        "Каталог землетрусів\n" + CSV.replace(",", ";").replace(".", ","),
        "Дата;Час;lat;lon;depth_m;mag;magType;type;id\n16.01.2020;10:00:01,5;48,49;27,31;10500;2,4;ML;earthquake;e>1##2",
        "#EventID|Time|Latitude|Longitude|Depth/km|MagType|Magnitude|EventType\n"
        "e>1##2|2020-01-16T10:00:01.5|48.49|27.31|10.5|ML|2.4|earthquake",
        QUAKEML,
        SEISCOMP.replace("NAMESPACE", "http://geofon.gfz-potsdam.de/ns/seiscomp3-schema/0.7"),
        SEISCOMP.replace("NAMESPACE", "http://geofon.gfz.de/ns/seiscomp-schema/0.14"),
    ],
    ids=[
        "comcat",
        "twice",
        "semicolons",
        "date-apart",
        "fdsn-text",
        "quakeml",
        "seiscomp-0.7",
        "seiscomp-0.14",
    ],
)
def test_every_format_gives_the_same_event(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == [EVENT]


def test_depth_and_magnitude_may_be_missing(tmp_path):
    assert read(tmp_path, CSV.replace("10.5,2.4", ",NaN")) == [replace(EVENT, depth_km=None, magnitude=None)]


@pytest.mark.parametrize(
    "text",
    [
        "2020-01-16 10:00:01.500",
        "2020-01-16T12:00:01.5+02:00",
        "2020-01-16T06:30:01.5-0330",
        "2020/01/16 10:00:01.5 UTC",
        "16 Jan 2020 10:00:01.5",
        "16.01.2020 10:00:01,5 AM",
        "Thu, Jan 16, 2020 10:00:01.5 GMT",
        "16 січня 2020 р. о 12:00:01,5 за київським часом",
        "10:00:01.5 16.01.2020",
        "16/01/2020 13:00:01.5 (UTC+3)",
        "2020-01-16 07:00:01.5 UTC−3",
        "2020-01-16 12:00:01.5 EET",
        "2020-01-16 11:00:01.5 Europe/Warsaw",
        "2020 01 16 10 00 01.5",
        "20200116T100001.5Z",
        "20200116100001.5",
        "1579168801.5",
    ],
)
def test_spellings_of_one_time(text):
    assert parse_time(text) == TIME


def test_leap_second_is_a_time():
    assert parse_time("2016-12-31T23:59:60.5Z") == parse_time("2017-01-01T00:00:00.5Z")


@pytest.mark.parametrize("dates", [("06/01/2020", "16/01/2020"), ("1/6/2020", "1/16/2020")])
def test_another_row_settles_whether_day_or_month_comes_first(tmp_path, dates):
    text = "time,lat,lon\n" + "".join(f"{date} 10:00:01.5,1,2\n" for date in dates)
    assert [event.time for event in read(tmp_path, text)] == [TIME - 10 * 86400, TIME]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CSV.replace("2020-01-16T", "01/02/2020 "), ":2: time .* is ambiguous"),
        (CSV.replace(":01.5Z", ""), ":2: time .* has no seconds"),
        (CSV.replace("01-16", "02-30"), ":2: time .* does not exist"),
        (CSV.replace("10.5", "10500"), ":2: depth 10500 is out of range"),
        (CSV.replace("48.49", "95"), ":2: latitude 95"),
        (CSV.replace("latitude", "y"), ":1: the header needs a column called latitude"),
        (QUAKEML.replace("48.49", "north"), r":\d+: latitude 'north'"),
        (CSV.replace("10.5", "10500"), ":2: depth .* if it is in m, write 10500 m"),
        (CSV.replace("2.4", "24"), ":2: mag 24 is out of range"),
        (CSV.replace("time", "Local time"), ":1: in 'Local time', .* no certain time zone"),
        (CSV.replace("time", "time (UTC+3)"), ":2: time .* is in UTC, but its heading says UTC.3"),
        (CSV.replace("Z,", " IST,"), ":2: time .* 'IST' names no certain time zone"),
        ("Date,Time (MSK),lat,lon\n2020-01-16,10:00:01,1,2", ":1: the heading 'Time .MSK.' is not known"),
        ("time (Kyiv),lat,lon\n2020-10-25 03:30:00,1,2", ":2: time .* ambiguous .* clocks went back"),
        ("time (Kyiv),lat,lon\n2020-03-29 03:30:00,1,2", ":2: time .* does not exist in Kyiv time"),
        ("time (EET),lat,lon\n2020-07-01 03:30:00,1,2", ":2: time .* summer time was in force"),
        ("time,lat,lon\n43846.41668,1,2", ":2: time .* a spreadsheet's count of days"),
        ("time,lat,lon\n16.01.20 10:00:01,1,2", ":2: time .* a year of four digits"),
        ("time,lat,lon,depth,mag\n2020-01-16 10:00:01,48,49,27,31", ":2: .* decimal commas"),
        ("time,lat,lon\n#REF!,1,2", ":2: time '#REF!' is not a date"),
        ("time,lat,lon,mag,M\n", ":1: two columns give mag"),
        ("id,lat,lon\na,1,2", ":1: the header needs a column called time"),
        ('<station network="XX" code="A"/>', ": this is a station file, but a catalogue"),
        ("<FDSNStationXML/>", ": expected QuakeML or SeisComP XML"),
        ("<seiscomp><Inventory/></seiscomp>", ": .*is it an inventory"),
    ],
)
def test_fault_names_its_line_and_cause(tmp_path, text, message):
    with pytest.raises(SettingsError, match=f"catalog{message}"):
        read(tmp_path, text)


ISC = """\
International Seismological Centre
Events found: 1
DATA_TYPE EVENT_CATALOGUE
--EVENT--|--------ORIGIN (PRIME HYPOCENTRE)--------|------MAGNITUDES-----...
  EVENTID,TYPE,AUTHOR   ,DATE      ,TIME       ,LAT     ,LON      ,DEPTH,DEPFIX,AUTHOR   ,TYPE  ,MAG
 61700001,  ke,ISC      ,2020-01-16,10:00:01.50, 48.4900,  27.3100, 10.5,      ,ISC      ,mb    , 3.1,\
SIGU     ,ML    , 2.4,MOS      ,Ms    , 2.9

STOP
Agencies whose data contributed
"""
NORDIC = (
    " 2020  116 1000  1.5 L  48.490  27.310 10.5  TST  8 0.2 2.9CTST 2.4LTST        1\n"
    f"{' Locality: Dnestrovsk, café':79}3\n"
    " STAT SP IPHASW D HRMM SECON CODA AMPLIT PERI AZIMU VELO AIN AR TRES W  DIS CAZ7\n"
    f"{' MALN SZ IP       1000 40.00':80}\n{'':80}\n"
)


def essentials(event):
    return event.time, event.latitude, event.longitude, event.depth_km, event.magnitude, event.magnitude_type


@pytest.mark.parametrize(
    "text",
    [
        "Time (UTC+3),lat,lon,depth,ML\n2020-01-16 13:00:01.5,48.49,27.31,10.5,2.4",
        "time,lat,lon,depth,Mw,ML,mb\n2020-01-16 10:00:01.5,48.49,27.31,10.5,2.9,2.4,",
        "Local time,UTC,lat,lon,dep,Magnitude (ML)\n"
        "2020-01-16 12:00:01.5,2020-01-16 10:00:01.5,48.49,27.31,10.5,2.4",
        "time_utc,lat,lon,depth (m),mag,type\n2020-01-16 10:00:01.5,48°29.4′N,27°18.6′E,10500,2.4,ML",
        "time,tz,lat,lon,depth,mag\n2020-01-16 12:00:01.5,+02:00,48.49,27.31,10.5 km,ML 2.4",
        "№;Дата;Час (київський);φ, °;λ, °;H, км;Магнітуда МL\n1;16.01.2020;12:00:01,5;48,49;27,31;10,5;2,4",
        "Дата і час за Києвом;Координати;Глибина, м;ML\n16.01.2020 12:00:01,5;48,49 27,31;10 500;2,4",
        "Дата;Час, GMT+2;Широта;Довгота;Глибина;ML\n16.01.2020 00:00:00;12:00:01,5;48,49;27,31;10,5;2,4",
        "Year,Month,Day,Hour,Minute,Second,Lat,Lon,Depth,ML\n2020,1,16,10,0,1.5,48.49,27.31,10.5,2.4",
        "# yyyy mm dd hh mm ss lat lon depth (km) ML\n2020 01 16 10 00 01.5 48.49 27.31 10.5 2.4",
        "Date Time Lat Lon Depth ML Region\n2020/01/16 10:00:01.5  48.49  27.31  10.5  2.4  Dniester dam",
        "Date;Time UTC;Latitude;Longitude;Depth;Depth Type;Magnitude Type;Magnitude;Region Name;Eqid;\n"
        "2020-01-16;10:00:01.5;48.49;27.31;10.5; ;ML;2.4;UKRAINE;817001;",
        "timestamp,TimeUTC,tz,lat,lon,DepthKm,depth_m,mL\n"
        "1,2020-01-16T10:00:01.5Z,-300,48.49,27.31,10.5,10500,2.4",
        ISC,
        f"<html><body><pre>\n{ISC}</pre></body></html>",
        ISC.replace("EVENTID,TYPE,", "EVENTID,").replace("  ke,", ""),
        NORDIC,
    ],
    ids=lambda text: text[:20],
)
def test_a_catalogue_is_read_as_agencies_and_people_write_it(tmp_path, text):
    (event,) = read(tmp_path, text)
    assert essentials(event) == pytest.approx(essentials(EVENT), abs=1e-6)


def test_a_folder_of_s_files_is_a_catalogue_in_any_code_page(tmp_path):
    (tmp_path / "2020/01").mkdir(parents=True)
    (tmp_path / "2020/01/16-1000-01L.S202001").write_bytes(NORDIC.encode("latin-1"))
    assert list(map(essentials, read_catalogue(tmp_path))) == [essentials(EVENT)]


def test_kyiv_time_follows_the_clocks_and_a_heading_settles_the_order_of_a_date(tmp_path):
    text = "Date (dd/mm/yyyy),Time (Kyiv),lat,lon\n01/02/2020,12:00:00,1,2\n01/07/2020,13:00:00,1,2"
    in_utc = ["2020-02-01T10:00:00Z", "2020-07-01T10:00:00Z"]
    assert [event.time for event in read(tmp_path, text)] == list(map(parse_time, in_utc))


@pytest.mark.parametrize(
    "none", ["-9.9", "−9,9", "-9", "-999", "99", "9.99", "99.9", "N/A", "—", "н/д", "немає"]
)
def test_no_value_gives_no_magnitude_and_lets_another_serve(tmp_path, none):
    rows = f"2020-01-16 10:00:01;1;2;{none};3.1\n2020-01-17 10:00:01;1;2;{none};{none}"
    events = read(tmp_path, f"time;lat;lon;ML;mb\n{rows}")
    assert [(event.magnitude, event.magnitude_type) for event in events] == [(3.1, "mb"), (None, "ML")]


@pytest.mark.parametrize(
    ("depth", "km"), [("-999", None), ("999.9", None), ("-9.9", None), ("99", 99), ("-1", -1)]
)
def test_nines_are_no_depth_only_where_they_cannot_be_one(tmp_path, depth, km):
    assert read(tmp_path, CSV.replace("10.5", depth))[0].depth_km == km


def test_events_with_no_coordinates_and_placeholders_are_counted(tmp_path, caplog):
    rows = "".join(
        f"2020-01-16 10:00:01,{coordinates},-9.9\n" for coordinates in ("-999,-999", ",", "-9.9,-99.9")
    )
    assert [event.longitude for event in read(tmp_path, f"time,lat,lon,mag\n{rows}")] == [-99.9]
    assert "no origin with coordinates: 2" in caplog.text
    assert "magnitude -9.9 is taken for no value: 1" in caplog.text


@pytest.mark.parametrize(
    "text", ["2020-01-16", "16.01.2020", "16.01.2020 02:00 Kyiv", "2020-01-16 03:00 UTC+3"]
)
def test_an_option_may_end_with_its_date_or_its_minute(text):
    assert parse_option_time(text) == TIME - 36001.5


@pytest.mark.reference
@pytest.mark.parametrize("name", ["westaus_events_0.12", "westaus_events_0.14"])
def test_real_seiscomp_catalogue_equals_its_quakeml_twin(reference_data, name):
    twin = read_catalogue(reference_data / "formats/quakeml/westaus_events.xml")
    assert len(twin) == 2
    events = read_catalogue(reference_data / "formats/scxml_event" / name)
    assert [replace(event, depth_km=pytest.approx(event.depth_km)) for event in events] == twin
