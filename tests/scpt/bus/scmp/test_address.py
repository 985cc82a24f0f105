import pytest

from scpt.bus.scmp.address import Address, BusError


@pytest.mark.parametrize(
    ("text", "url"),
    [
        ("localhost", "ws://localhost:18180/production"),
        ("localhost/playback", "ws://localhost:18180/playback"),
        (" scmp://centre.example:4803/production/ ", "ws://centre.example:4803/production"),
        ("scmps://centre.example", "wss://centre.example:18181/production"),
        ("[::1]:9/behind/proxy", "ws://[::1]:9/behind/proxy"),
    ],
)
def test_addresses_are_read_as_seiscomp_writes_them(text, url):
    address = Address.parse(text)
    assert address.url == url
    assert Address.parse(str(address)) == address


def test_the_password_is_read_and_never_shown():
    address = Address.parse("scmps://sysop:se%2Fcret@host")
    assert (address.user, address.password) == ("sysop", "se/cret")
    assert "cret" not in f"{address} {address!r} {address.url}"


@pytest.mark.parametrize(
    "text",
    [
        "",
        "host:port",
        "host:70000",
        "host:0",
        "slink://host",
        "a b",
        "host/a b",
        "u:se/cret@host",
        "u:1#cret@h",
    ],
)
def test_a_malformed_address_is_refused_without_its_password(text):
    with pytest.raises(BusError, match="such as localhost:18180/production") as refusal:
        Address.parse(text)
    assert "cret" not in str(refusal.value)
