"""Apprise, against servers on loopback."""

import email.policy
import socketserver
import threading
from dataclasses import replace

import pytest

from scptdesk.database.events import add_events
from scptdesk.notifications.messengers import messenger
from scptdesk.notifications.recipients import SendError
from support.desk import RIVNE, Listener, event
from support.inbox import Inbox

NAME = "<b>Рівне</b> *[x](y)_"


@pytest.fixture
def message(database):
    inbox = Inbox(database, desk_url="http://desk/")
    add_events(database, [event(site=replace(RIVNE, name=NAME))])
    inbox.take()
    return inbox.last


def send(url, message, timeout_s=60):
    messenger(url, "possible", timeout_s, "here").send(message)


class MailServer(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                self.server.mail = b"".join(iter(self.rfile.readline, b".\r\n"))
            self.wfile.write(b"221 bye\r\n" if line.upper().startswith(b"QUIT") else b"250 ok\r\n")


def test_an_email_has_the_title_as_its_subject_and_a_name_stays_text(message):
    with socketserver.TCPServer(("127.0.0.1", 0), MailServer) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        port = server.server_address[1]
        send(f"mailto://127.0.0.1:{port}?from=scpt@example.org&to=duty@example.org&format=html", message)
    mail = email.message_from_bytes(server.mail, policy=email.policy.default)
    body = mail.get_body(("html",)).get_content()
    assert (mail["Subject"], mail["To"]) == ("Seismic incident 1", "duty@example.org")
    assert "&lt;b&gt;Рівне" in body
    assert "http://desk/incident?number=1" in body


@pytest.mark.parametrize(
    ("options", "escaped"), [("", "&lt;b&gt;Рівне&lt;/b&gt;"), ("?format=markdown", r"\*\[x](y)\_")]
)
def test_a_name_stays_text_in_telegram(message, monkeypatch, options, escaped):
    from apprise.plugins.telegram import NotifyTelegram

    with Listener() as server:
        monkeypatch.setattr(NotifyTelegram, "notify_url", server.url)
        send(f"tgram://123456789:abcdefg_hijklmnop/42{options}", message)
    (post,) = server.posts
    # Telegram takes a closing bracket as text either way, and only some versions of Apprise escape it.
    assert escaped in post["text"].replace(r"\]", "]")
    assert "Seismic incident 1" in post["text"]


def test_a_refusal_and_a_hang_are_reported_and_no_secret_is_logged(message, log):
    with Listener([401]) as server:
        url = server.url.replace("http://", "json://user:secret-word@")
        with pytest.raises(SendError, match=r"^it answered HTTP 401$"):
            send(url, message)
        server.may_answer.clear()
        with pytest.raises(SendError, match=r"^no answer in 0\.2 s$") as caught:
            send(url, message, 0.2)
    assert caught.value.may_have_arrived
    assert NAME in server.posts[0]["message"]
    assert "secret" not in log.getvalue()
