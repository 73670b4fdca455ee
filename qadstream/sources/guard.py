"""TLS and authentication for an HTTP listener."""

import hmac
import ssl
from base64 import b64encode
from hashlib import sha256
from pathlib import Path

from aiohttp import hdrs, web

from qadstream.config.access import Access, Tls
from qadstream.errors import StartError
from qadstream.secret_files import read_secret

_OPEN_PATHS = ("/-/healthy", "/-/ready")


class Guard:
    """Reads its files when it is made, and raises StartError if it cannot."""

    def __init__(self, access: Access) -> None:
        self.context = _context(access.tls) if access.tls else None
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

    def refusal(self, request: web.Request) -> web.Response | None:
        if request.path in _OPEN_PATHS:
            return None
        if self._needs_certificate and not request.get_extra_info("peercert"):
            return web.Response(status=403, text="a client certificate is required\n")
        scheme, _, secret = request.headers.get(hdrs.AUTHORIZATION, "").partition(" ")
        # Digests have one length, so the comparison does not even tell the secret's.
        offered = sha256(secret.strip().encode(errors="surrogateescape")).digest()
        if self._digests and not hmac.compare_digest(offered, self._digests.get(scheme.lower(), b"")):
            challenge = f'{next(iter(self._digests)).title()} realm="qadstream"'
            return web.Response(status=401, text="unauthorized\n", headers={hdrs.WWW_AUTHENTICATE: challenge})
        return None


def _context(tls: Tls) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    files: tuple[Path, ...] = tls.cert_file, tls.key_file
    try:
        context.load_cert_chain(tls.cert_file, tls.key_file, password=lambda: b"")  # Never prompt.
        if tls.client_ca_file:
            files = (tls.client_ca_file,)
            context.load_verify_locations(tls.client_ca_file)
            context.verify_mode = ssl.CERT_OPTIONAL  # Health probes have none; `refusal` stops the rest.
    except (OSError, ValueError) as error:
        why = "not PEM, not a pair, or locked" if isinstance(error, ssl.SSLError) else str(error)
        raise StartError(
            f"cannot load {' and '.join(map(str, files))} for TLS: {why}; check the files"
        ) from None
    return context
