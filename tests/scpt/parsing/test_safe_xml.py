import pytest

from scpt.model.errors import MessageError, SettingsError
from scpt.model.limits import MAX_XML_DEPTH
from scpt.parsing import safe_xml


@pytest.mark.parametrize(
    ("declared", "saved"),
    [
        ("UTF-8", "utf-8-sig"),
        ("UTF-8", "utf-16"),
        ("UTF-8", "cp1251"),
        ("UTF-16", "utf-8"),
        ("windows-1251", "cp1251"),
        ("windows-1251", "utf-8"),
        ("KOI8-U", "koi8-u"),
    ],
)
def test_text_and_lines_survive_an_editor_that_changed_the_encoding(declared, saved):
    root = safe_xml.parse(f'\n<?xml version="1.0" encoding="{declared}"?>\n<a name="Київ"/>'.encode(saved))
    assert (root.get("name"), root.sourceline) == ("Київ", 3)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entity_that_names_a_file_is_refused(tmp_path, encoding):
    (tmp_path / "other").write_text("private")
    text = f'<?xml version="1.0"?><!-- --><!DOCTYPE a [<!ENTITY e SYSTEM "{tmp_path}/other">]><a>&e;</a>'
    with pytest.raises(MessageError, match="message: XML with a DOCTYPE or entities is refused"):
        safe_xml.parse(text.encode(encoding), "message", error=MessageError)


def test_doctype_mentioned_in_a_comment_is_no_doctype():
    assert len(safe_xml.parse(b"<!-- <!DOCTYPE a> --><a><!-- remark --></a>")) == 0


def test_nesting_is_read_up_to_the_stated_limit_and_no_further():
    assert safe_xml.parse(b"<a>" * MAX_XML_DEPTH + b"</a>" * MAX_XML_DEPTH).tag == "a"
    with pytest.raises(SettingsError, match="nested deeper"):
        safe_xml.parse(b"<a>" * (MAX_XML_DEPTH + 1) + b"</a>" * (MAX_XML_DEPTH + 1))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<a>\n<b name="R & D"/></a>', "f:2: .*write & as &amp;"),
        ("<a name=“x”/>", "f:1: .*plain quotes"),
        ("<a>\n<b>\n</a>", "f:3: .*mismatch"),
        (" ", "f: empty"),
    ],
)
def test_faults_are_named_with_their_line(text, cause):
    with pytest.raises(SettingsError, match=cause):
        safe_xml.parse(text.encode(), "f")
