import pytest

from scpt.model.errors import SettingsError
from scpt.parsing import safe_yaml


def compose(tmp_path, text):
    (tmp_path / "f.yaml").write_text(text)
    return safe_yaml.compose(tmp_path / "f.yaml")


def test_plain_data_and_aliases_are_read(tmp_path):
    pairs = compose(tmp_path, "a: &x [1, 2.5]\nb: *x\n").value
    found = {key.value: [item.value for item in items.value] for key, items in pairs}
    assert found == {"a": ["1", "2.5"], "b": ["1", "2.5"]}


def test_a_python_tag_is_never_constructed(tmp_path):
    ((_, node),) = compose(tmp_path, "a: !!python/name:os.getcwd\n").value
    assert node.value == ""


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a: 1\nb: 2\na: 3\n", "f.yaml:3: 'a' is already given on line 1"),
        ("a:\n\tb: 1\n", "f.yaml:2: .*not tabs"),
        ("name: Plant: unit 2\n", "f.yaml:1: .*in quotes"),
        ("a: &x [*x]\n", "more values than the limit"),
    ],
)
def test_faults_are_named(tmp_path, text, cause):
    with pytest.raises(SettingsError, match=cause):
        compose(tmp_path, text)
