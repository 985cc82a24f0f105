import json
import shlex
import sys

import pytest

from scpt.model.errors import SettingsError
from scptcli.main import main
from scptdesk.notifications.recipients import warn_of_unknown_sites
from scptdesk.notifications.recipients_file import Defaults, read_recipients
from support.desk import Listener

HEAD = "version: 1\nrecipients:\n"
HOOK = "  - webhook: http://127.0.0.1:1/s3cret\n"


def written(tmp_path, text, mode=0o600):
    path = tmp_path / "recipients.yaml"
    path.write_text(text, encoding="utf-8")
    path.chmod(mode)
    return path


def test_an_entry_has_its_routing_and_otherwise_the_command_lines(tmp_path, caplog):
    text = (
        f"{HEAD}{HOOK}    name: Міністерство\n    sites: [rivne, kanif]\n    min-grade: strong\n"
        "    min-magnitude: 3,5\n    language: uk\n    time-zone: Europe/Kyiv\n    exercises: yes\n"
        "  - cap: out\n    remind-after-minutes: 10\n    escalation: yes\n"
    )
    one, two = read_recipients(written(tmp_path, text), Defaults(min_grade="probable"))
    assert (one.label, one.min_grade, one.min_magnitude, one.exercises) == (
        "Міністерство",
        "strong",
        3.5,
        True,
    )
    assert (one.locale.language, str(one.locale.zone), one.by_incident) == ("uk", "Europe/Kyiv", True)
    assert (two.min_grade, two.remind_after_s, two.only_reminders, two.silence) == (
        "probable",
        600,
        True,
        False,
    )
    assert (tmp_path / "out").is_dir()
    assert "s3cret" not in repr(one)
    warn_of_unknown_sites([one, two], {"rivne", "kaniv"})
    assert caplog.messages == ["Міністерство: no station file has 'kanif' as a site's id"]


def test_a_file_that_others_can_read_is_warned_of(tmp_path, caplog):
    read_recipients(written(tmp_path, HEAD + HOOK, 0o644), Defaults())
    assert "other users can read" in caplog.text


def test_a_drill_leaves_out_who_refuses_exercises(tmp_path):
    path = written(tmp_path, f"{HEAD}{HOOK}    exercises: no\n  - cap: out\n")
    assert [each.label for each in read_recipients(path, Defaults(is_drill=True))] == ["CAP folder out"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"version: 2\nrecipients:\n{HOOK}", ":1: version: this scpt reads only"),
        (f"{HEAD}{HOOK}    min_grade: strong\n", ":4: unknown key; did you mean min-grade"),
        (f"{HEAD}  - tgram://s3cret: 1\n", ":3: unknown key"),
        (f"{HEAD}  - apprise:tgram://s3cret\n", ":3: expected `key: value`"),
        (f"{HEAD}  - {{s3cret: 1, s3cret: 2}}\n", ":3: a text is already given"),
        (f"{HEAD}  - apprise: *s3cret\n", ":3: not valid YAML"),
        (f"{HEAD}  - apprise: nosuch://s3cret\n", ":3: apprise: Apprise cannot use"),
        (f"{HEAD}  - webhook: ftp://s3cret\n", ":3: webhook needs an address"),
        (f"{HEAD}  - command: TOKEN=s3cret true\n", ":3: command: its first word is not a program"),
        (f"{HEAD}  - name: nobody\n", ":3: recipient: give exactly one of"),
        (f"{HEAD}{HOOK}    min-magnitude: s3cret\n", ":4: min-magnitude: give a number"),
        (f"{HEAD}{HOOK}    sites: []\n", ":4: sites: give ids"),
        (f"{HEAD}{HOOK}    escalation: yes\n", ":4: escalation: it needs remind-after-minutes"),
        (f"{HEAD}{HOOK}{HOOK}", ":4: line 3 has the same address"),
    ],
)
def test_an_error_names_the_line_and_never_the_secret(tmp_path, log, text, cause):
    with pytest.raises(SettingsError) as caught:
        read_recipients(written(tmp_path, text), Defaults())
    assert cause in str(caught.value)
    assert "s3cret" not in f"{caught.value}{log.getvalue()}"


def test_a_test_goes_to_each_recipient_and_the_exit_status_tells_of_a_failure(tmp_path, capsys):
    script = "import os, sys; sys.exit(os.environ['SCPT_KIND'] + ' refused for ' + os.environ['TOKEN'])"
    line = shlex.join([sys.executable, "-c", script])
    with Listener() as server:
        path = written(
            tmp_path,
            f"{HEAD}  - {{name: chat, webhook: '{server.url}'}}\n  - cap: out\n  - name: modem\n"
            f"    command: {json.dumps(line)}\n    environment: {{TOKEN: s3cret}}\n",
        )
        assert main(["notify", "--recipients", str(path)]) == 1
        assert main(["notify", "--recipients", str(path), "--only", "chat"]) == 0
    assert capsys.readouterr().out.splitlines() == [
        *(
            "chat: sent",
            "CAP folder out: sent",
            "modem: not sent: exit status 1: test refused for …",
            "chat: sent",
        )
    ]
    assert all(server.posts[0][name].startswith("TEST") for name in ("title", "headline", "text"))
    assert "<status>Test</status>" in next((tmp_path / "out").iterdir()).read_text()
