import json
import shlex
import sys
from dataclasses import replace

import pytest
from lxml import etree

from scpt.model.errors import SettingsError
from scptdesk.notifications.cap import NAMESPACE, cap_message
from scptdesk.notifications.notification import notification_of
from scptdesk.notifications.recipients import SendError, cap_folder, command, webhook
from support.desk import HOSTILE, RIVNE, TIME, Listener, NoNames, event

ECHO = """
import json, os, sys
json.dump([os.environ["SCPT_SITE_NAME"], json.load(sys.stdin)], open(sys.argv[1], "w"))
"""


def notification(site=RIVNE, now=TIME, **fields):
    whole = event(site=site, **fields)
    return notification_of(whole, whole.alerts[0], 10.0, NoNames(), now)


def test_the_notification_says_it_all_in_one_text():
    assert notification(type="explosion")["text"] == (
        "Suspected explosion, ML 3.0, about 240 km west of MALN. Rivne NPP could fit the signal. "
        "Origin time 2023-11-14 22:12:43 UTC. From XX.MALN..BH alone: fair fit. "
        "P came from the west, 2° off the site. "
        "S came 0.5 s later than from the site's centre. "
        "This result is automatic. No person has reviewed it."
    )


def test_a_site_name_reaches_the_command_as_text_and_is_never_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sent = notification(replace(RIVNE, name="; touch ran $(touch ran) `touch ran` Рівне"))
    command(shlex.join([sys.executable, "-c", ECHO, "got it.json"]), "possible", 60).send(sent)
    assert json.loads((tmp_path / "got it.json").read_text()) == [sent["site_name"], sent]
    assert not (tmp_path / "ran").exists()


def test_a_failed_command_is_quoted_and_a_hung_one_is_stopped():
    with pytest.raises(SendError, match="exit status 3: no modem"):
        command("sh -c 'echo no modem >&2; exit 3'", "possible", 60).send(notification())
    with pytest.raises(SendError, match=r"stopped after 0\.1 s"):
        command("sh -c 'sleep 600; true'", "possible", 0.1).send(notification())


def test_a_webhook_gets_json_with_a_key_against_repeats():
    with Listener() as server:
        webhook(server.url, "possible", 60).send(notification())
    assert server.posts == [notification()]
    assert server.headers[0]["Idempotency-Key"] == "a.site.rivne"


@pytest.mark.parametrize("status", [302, 404, 503])
def test_only_success_counts_as_sent(status):
    with Listener([status]) as server, pytest.raises(SendError, match=f"HTTP {status}"):
        webhook(server.url, "possible", 60).send(notification())


def test_a_silent_webhook_times_out_and_its_secret_is_not_told():
    with Listener() as server:
        server.may_answer.clear()
        recipient = webhook(server.url, "possible", 0.1)
        with pytest.raises(SendError, match="no answer") as caught:
            recipient.send(notification())
    assert "secret" not in f"{caught.value}{recipient.label}"


def test_what_could_never_work_is_refused_at_the_start(tmp_path):
    for line in ("", "no-such-program-here", "echo 'open"):
        with pytest.raises(SettingsError, match="--on-alert"):
            command(line, "possible", 1)
    for url in ("localhost/hook", "file:///tmp/x", "http://", "http://localhost:port/"):
        with pytest.raises(SettingsError, match="--webhook"):
            webhook(url, "possible", 1)
    with pytest.raises(SettingsError, match="--cap-sender"):
        cap_folder(tmp_path, "possible", "two words", "Actual")


def test_cap_has_the_elements_of_the_standard_in_its_order(tmp_path):
    cap_folder(tmp_path / "cap", "possible", "desk@example.org", "Test").send(
        notification(replace(RIVNE, name=HOSTILE))
    )
    root = etree.parse(tmp_path / "cap/a.site.rivne.xml").getroot()
    assert root.tag == "{urn:oasis:names:tc:emergency:cap:1.2}alert"
    head, info = ({etree.QName(child).localname: child for child in parent} for parent in (root, root[-1]))
    assert " ".join(head) == "identifier sender sent status msgType source scope restriction info"
    assert " ".join(info) == (
        "language category event responseType urgency severity certainty onset headline description "
        "parameter area"
    )
    assert (head["status"].text, info["certainty"].text) == ("Test", "Likely")
    assert info["onset"].text == "2023-11-14T22:12:43-00:00"
    assert HOSTILE in info["headline"].text


@pytest.mark.parametrize(("age_s", "urgency"), [(60, "Immediate"), (7200, "Past")])
def test_cap_of_an_old_event_calls_for_no_action_and_needs_no_coordinates(age_s, urgency):
    unplaced = notification(replace(RIVNE, latitude=None, longitude=None), TIME + age_s)
    root = etree.fromstring(cap_message(unplaced, "desk", "Actual"))
    assert root.findtext(f".//{{{NAMESPACE}}}urgency") == urgency
    assert root.find(f".//{{{NAMESPACE}}}circle") is None
