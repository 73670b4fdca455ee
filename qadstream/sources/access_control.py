"""TLS and authentication for a listener."""

import hmac
import ssl
from base64 import b64encode
from hashlib import sha256
from http import HTTPStatus
from pathlib import Path
from typing import NamedTuple

from qadstream.base.errors import StartError
from qadstream.config.access import Access, Tls, read_secret
from qadstream.sources.wrong_port import WireProtocol


class Denial(NamedTuple):
    status: HTTPStatus
    why: str


class AccessControl:
    """Reads its files when it is made, and raises StartError if it cannot."""

    def __init__(self, access: Access) -> None:
        self.contexts = (
            {protocol: _context(access.tls, protocol) for protocol in WireProtocol} if access.tls else {}
        )
        self._needs_certificate = bool(access.tls and access.tls.client_ca_file)
        self._digests: dict[str, bytes] = {}
        if (auth := access.auth) and auth.password_file:
            pair = f"{auth.username}:".encode() + read_secret(auth.password_file)
            self._digests["basic"] = sha256(b64encode(pair)).digest()
        if auth and auth.bearer_token_file:
            self._digests["bearer"] = sha256(read_secret(auth.bearer_token_file)).digest()

    @property
    def authenticates(self) -> bool:
        return self._needs_certificate or bool(self._digests)

    @property
    def challenge(self) -> str:
        """The value of the WWW-Authenticate header."""
        return f'{next(iter(self._digests)).title()} realm="qadstream"'

    def denial(self, has_certificate: bool, authorization: str) -> Denial | None:
        if self._needs_certificate and not has_certificate:
            return Denial(HTTPStatus.FORBIDDEN, "a client certificate is required")
        scheme, _, secret = authorization.partition(" ")
        # Digests have one length, so the comparison does not even tell the secret's.
        offered = sha256(secret.strip().encode(errors="surrogateescape")).digest()
        if self._digests and not hmac.compare_digest(offered, self._digests.get(scheme.lower(), b"")):
            return Denial(HTTPStatus.UNAUTHORIZED, "unauthorized")
        return None


def _context(tls: Tls, protocol: WireProtocol) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.set_alpn_protocols(protocol.value)
    files: tuple[Path, ...] = tls.cert_file, tls.key_file
    try:
        context.load_cert_chain(tls.cert_file, tls.key_file, password=lambda: b"")  # It must never prompt.
        if tls.client_ca_file:
            files = (tls.client_ca_file,)
            context.load_verify_locations(tls.client_ca_file)
            context.verify_mode = ssl.CERT_OPTIONAL  # Health probes have none; `denial` stops the rest.
    except (OSError, ValueError) as error:
        why = "not PEM, not a pair, or locked" if isinstance(error, ssl.SSLError) else str(error)
        raise StartError(
            f"cannot load {' and '.join(map(str, files))} for TLS: {why}; check the files"
        ) from None
    return context
