import codecs

import pytest

from scpt.model.errors import DataError, SettingsError
from scpt.parsing.text import decode, read_text

TEXT = "id;name\nhpp;ДніпроГЕС, Кам’янське № 2\n"


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode(),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.encode("utf-16-le"),
        TEXT.encode("utf-16-be"),
        TEXT.encode("utf-32"),
        TEXT.encode("cp1251"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.encode() + b"\x1a",
    ],
)
def test_every_usual_way_of_saving_gives_the_same_text(data):
    assert decode(data, "sites.csv") == TEXT


def test_taking_text_for_cp1251_gives_a_warning(caplog):
    decode("Рівне".encode("cp1251"), "sites.csv")
    assert "CP1251, which gives 'Рівне'" in caplog.text


@pytest.mark.parametrize(
    ("word", "encoding"), [("Orléans", "cp1252"), ("Рівне", "koi8-u"), ("Київ", "cp1125")]
)
def test_another_code_page_is_refused_and_not_misread(word, encoding):
    with pytest.raises(SettingsError, match=r"sites\.csv:2: the encoding .* save it as UTF-8"):
        decode(f"name\n{word}\n".encode(encoding), "sites.csv")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"PK\x03\x04\x14\0", "save the sheet as CSV"),
        (b"\x1f\x8b\x08", "unpack it"),
        (bytes(range(256)), "not a text file"),
        (TEXT.encode("utf-16")[:-1], "begins as UTF-16"),
    ],
)
def test_what_is_not_text_is_named(data, cause):
    with pytest.raises(SettingsError, match=cause):
        decode(data, "sites.csv")


def test_missing_file_raises_the_callers_kind_of_error(tmp_path):
    with pytest.raises(DataError, match=r"none\.txt: No such file"):
        read_text(tmp_path / "none.txt", error=DataError)
