import pytest

from scpt.model.errors import SettingsError
from scpt.parsing import safe_yaml


def load(tmp_path, text):
    (tmp_path / "f.yaml").write_text(text)
    return safe_yaml.load(tmp_path / "f.yaml")


def test_plain_data_and_aliases_are_read(tmp_path):
    assert load(tmp_path, "a: &x [1, 2.5]\nb: *x\n") == {"a": [1, 2.5], "b": [1, 2.5]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a: 1\nb: 2\na: 3\n", "f.yaml:3: 'a' is already given on line 1"),
        ("a:\n\tb: 1\n", "f.yaml:2: .*not tabs"),
        ("name: Plant: unit 2\n", "f.yaml:1: .*in quotes"),
        ("a: !!python/name:os.getcwd\n", "not valid YAML"),
        ("a: 2024-13-45\n", "not valid YAML"),
        ("a: &x [*x]\n", "more values than the limit"),
    ],
)
def test_faults_are_named(tmp_path, text, cause):
    with pytest.raises(SettingsError, match=cause):
        load(tmp_path, text)
