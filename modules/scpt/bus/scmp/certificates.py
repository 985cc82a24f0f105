"""The certificates of a TLS connection: those that we trust, and our own if scmaster asks for one."""

import base64
import ssl
import subprocess
import tempfile
from pathlib import Path

from scpt.bus.scmp.address import BusError
from scpt.parsing.text import read_bytes

_INLINE = "data:"
_MAX_BYTES = 1 << 20
_OPENSSL_TIMEOUT_S = 30.0


def tls_context(ca_file: Path | None, own_certificate: str = "") -> ssl.SSLContext:
    """`own_certificate` is a PKCS #12 or PEM file with its key, or `data:` and such a file in Base64."""
    context = ssl.create_default_context()
    if ca_file:
        try:
            context.load_verify_locations(ca_file)
        except OSError as error:
            is_malformed = isinstance(error, ssl.SSLError)
            cause = "it holds no certificate in PEM form" if is_malformed else error.strerror
            raise BusError(f"{ca_file}: {cause}") from None
    if own_certificate:
        _load_client_certificate(context, own_certificate)
    return context


def _load_client_certificate(context: ssl.SSLContext, certificate: str) -> None:
    is_inline = certificate.lower().startswith(_INLINE)
    name = "connection.certificate" if is_inline else certificate  # the data is a secret
    try:
        if is_inline:
            data = base64.b64decode(certificate[len(_INLINE) :])
        else:
            data = read_bytes(Path(certificate), _MAX_BYTES, BusError)
            if b"PRIVATE KEY-----" in data and Path(certificate).is_file():  # this needs no room on disk
                return context.load_cert_chain(certificate, password="")
        with tempfile.NamedTemporaryFile(prefix="scpt-") as file:  # only its owner can read it
            file.write(data if b"PRIVATE KEY-----" in data else _as_pem(data, name))
            file.flush()
            context.load_cert_chain(file.name, password="")
    except (ssl.SSLError, ValueError):
        cause = "not a certificate with its key and no password, as PKCS #12 or PEM"
        raise BusError(f"{name}: {cause}") from None


def _as_pem(pkcs12: bytes, name: str) -> bytes:
    """Python cannot read PKCS #12. OpenSSL 3 reads what older versions wrote only with `-legacy`."""
    usual = ["openssl", "pkcs12", "-nodes", "-passin", "pass:"]
    for command in (usual, [*usual, "-legacy"]):
        try:
            done = subprocess.run(command, input=pkcs12, capture_output=True, timeout=_OPENSSL_TIMEOUT_S)
        except (OSError, subprocess.TimeoutExpired):
            raise BusError(f"{name}: PKCS #12 needs the program openssl; install it, or give PEM") from None
        if done.returncode == 0:
            return done.stdout
    raise ValueError(name)
