import pytest

from scpt.formats.catalogue.event_types import event_type_of

TEXTS = {
    "explosion": "qb|KM|kn|ex|mining explosion|quarry_blast|Вибух|кар’єрний вибух|промышленный взрыв",
    "earthquake": "ke|fe|EQ|earthquake|induced earthquake|Землетрус|тектоническое землетрясение",
    "undecided": "|se|sm|uk|le|ML|rock burst|mine collapse|ice quake|probable explosion|explosion?|"
    "not an earthquake|earthquake or explosion|можливо вибух|возможно взрыв|гірничий удар",
}


@pytest.mark.parametrize("expected", TEXTS)
def test_words_and_codes_of_catalogues(expected):
    assert [text for text in TEXTS[expected].split("|") if event_type_of(text) != expected] == []
