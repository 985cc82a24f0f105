import random
from pathlib import Path

import pytest

from scpt.config.cfg import Cfg
from scpt.model.errors import SettingsError
from support.caps import refusal_under_caps

SAMPLE = r"""
# A comment
agencyID = "Центр даних"   # and another
recordstream = slink://host:18000?timeout=60&retries=5
plugins = a, b
plugins = ${plugins}, c, ${notSetAnywhere}
tuples = "1,2", 3\,4
text = "one "\
       "line"\n"# two"
connection {
    server = ${agencyID}/production
    inner { deep = 1 }
    copy = ${server}
}
gone = 1
del gone
empty = ""
"""
MEANING = {
    "agencyID": ("Центр даних",),
    "recordstream": ("slink://host:18000?timeout=60&retries=5",),
    "plugins": ("a", "b", "c"),
    "tuples": ("1,2", "3,4"),
    "text": ("one line\n# two",),
    "connection.server": ("Центр даних/production",),
    "connection.inner.deep": ("1",),
    "connection.copy": ("Центр даних/production",),
    "empty": (),
}


def values(cfg):
    return {key: entry.values for key, entry in cfg.entries.items()}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1251"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_file_means_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    (path := tmp_path / "global.cfg").write_bytes(SAMPLE.replace("\n", line_end).encode(encoding))
    (cfg := Cfg()).read(path)
    assert values(cfg) == MEANING
    assert cfg.entries["tuples"].where == f"{path}:7"


def test_includes_keep_their_block_and_know_the_folders_and_the_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("SITE", "malyn")
    (tmp_path / "more.cfg").write_text("site = ${SITE}")
    (cfg := Cfg({"ROOTDIR": tmp_path})).parse(
        "a {\ninclude @ROOTDIR@/more.cfg\n}\ninclude more.cfg", tmp_path / "x.cfg"
    )
    assert values(cfg) == {"a.site": ("malyn",), "site": ("malyn",)}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('a = 1\nb = "open', 'x.cfg:2: this " is never closed'),
        ("a = ${b", r"x.cfg:1: this \${ is never closed"),
        ("\n\nagencyID GFZ", "x.cfg:3: cannot read 'agencyID'; write NAME = VALUE"),
        ("a {\nb = 1", "block a is never closed"),
        ("}", "closes no block"),
        ("a {" * 17, "nested deeper"),
        ("include nowhere.cfg", "no file nowhere.cfg"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, text, cause):
    with pytest.raises(SettingsError, match=cause):
        Cfg().parse(text, tmp_path / "x.cfg")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a = xx\n" + "a = ${a}${a}, ${a}\n" * 200, "exceed the limit"),
        ("include x.cfg\n" * 9, "include itself"),
    ],
    ids=["variables", "includes"],
)
def test_a_file_that_swells_is_refused_quickly(tmp_path, text, cause):
    (path := tmp_path / "x.cfg").write_text(text)
    setup = "from pathlib import Path; from scpt.config.cfg import Cfg"
    assert cause in refusal_under_caps(
        setup=setup, code=f"Cfg().read(Path({str(path)!r}))", memory_mb=200, cpu_s=5
    )


def test_damaged_files_raise_only_the_settings_error(tmp_path):
    chance = random.Random(1)
    pieces = [*'"\\${}=,#\n @\0é', "${", "include ", "del ", "\\\n", "x" * 300]
    refused = 0
    for _ in range(3000):
        text = SAMPLE
        for _ in range(chance.randint(1, 5)):
            at = chance.randrange(len(text) + 1)
            text = text[:at] + chance.choice(pieces) + text[at + chance.choice((0, 0, 1, 9)) :]
        try:
            Cfg().parse(text, Path(tmp_path, "x.cfg"))
        except SettingsError:
            refused += 1
    assert 300 < refused < 2700


def test_a_file_in_latin_1_is_read(tmp_path):
    (path := tmp_path / "global.cfg").write_bytes("# Zürich, 5 µm, ½\nagencyID = Göttingen".encode("latin-1"))
    (cfg := Cfg()).read(path)
    assert values(cfg) == {"agencyID": ("Göttingen",)}


def test_a_value_can_come_from_a_file(tmp_path):
    (tmp_path / "secret").write_text("p4ss\n")
    (tmp_path / "list").write_text("a, b")
    (tmp_path / "loop").write_text("${@loop}")
    cfg = Cfg({"SYSTEMCONFIGDIR": tmp_path})
    cfg.parse(f"server = op:${{@secret}}@bus\nlist = ${{@{tmp_path}/list}}, c", tmp_path / "x.cfg")
    assert values(cfg) == {"server": ("op:p4ss@bus",), "list": ("a", "b", "c")}
    for name, cause in (("none", "x.cfg:1: there is no file .*none"), ("loop", "include itself")):
        with pytest.raises(SettingsError, match=cause):
            cfg.parse(f"a = ${{@{name}}}", tmp_path / "x.cfg")
