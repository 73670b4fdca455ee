"""The keys that protect a listener. Secrets stay in files, so a config can be shown to anyone."""

from pathlib import Path
from typing import Self

from pydantic import model_validator

from qadstream.base.errors import StartError
from qadstream.config.fields import FilePath, Section, Text


class Tls(Section):
    cert_file: FilePath
    """The certificate chain, in PEM."""
    key_file: FilePath
    """Its private key, without a passphrase."""
    client_ca_file: FilePath | None = None
    """Require a client certificate that one of these authorities signed."""


class Auth(Section):
    bearer_token_file: FilePath | None = None
    """A file with the token that requests must bear."""
    username: Text | None = None
    """For basic authentication."""
    password_file: FilePath | None = None
    """A file with that user's password."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if bool(self.username) != bool(self.password_file) or not (self.username or self.bearer_token_file):
            raise ValueError("give bearer_token_file, or both username and password_file")
        return self


class Access(Section):
    tls: Tls | None = None
    """Serve over TLS."""
    auth: Auth | None = None
    """Require a password or a token."""


def read_secret(path: Path) -> bytes:
    """Returns a file's content, less what an editor adds around it."""
    try:
        with path.open("rb") as file:
            secret = file.read(1 << 16).removeprefix(b"\xef\xbb\xbf").strip()
    except (OSError, ValueError) as error:
        raise StartError(
            f"cannot read {path}: {getattr(error, 'strerror', error)}; check the path and its permissions"
        ) from None
    if not secret or b"\0" in secret:
        raise StartError(f"{path} is empty or not UTF-8; put the secret in it as plain text")
    return secret
