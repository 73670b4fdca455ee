"""Passwords and tokens, which a config names by their files."""

from pathlib import Path

from qadstream.errors import StartError


def read_secret(path: Path) -> bytes:
    """A file's content, less what an editor adds around it."""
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
