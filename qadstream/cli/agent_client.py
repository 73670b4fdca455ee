"""A request to the running agent that a config describes."""

import json
import ssl
from base64 import b64encode
from collections.abc import Callable
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.request import HTTPSHandler, ProxyHandler, Request, build_opener

import click

from qadstream.base.errors import InputError
from qadstream.base.text import printable
from qadstream.cli.common import FILE, Parsed, tell, write_lines
from qadstream.config.access import Auth, Tls, read_secret
from qadstream.config.fields import Address, parse_address
from qadstream.config.load import load_config
from qadstream.config.schema import Config

_LOOPBACK = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def control_flags(command: Callable[..., None]) -> Callable[..., None]:
    return agent_flags(click.argument("words", nargs=-1)(command))


def agent_flags(command: Callable[..., None]) -> Callable[..., None]:
    listen = Parsed("address", parse_address)
    command = click.option("--listen", type=listen, help="Ask the agent here, whatever the config says.")(
        command
    )
    return click.option("-c", "--config", "file", type=FILE, required=True, help="The agent's config.")(
        command
    )


def control_agent(file: Path, listen: Address | None, route: str, body: dict[str, Any]) -> dict[str, Any]:
    """Prints the series that were picked, and returns the answer. Raises UserError."""
    config = load_config(file, lambda _: None)
    answer: dict[str, Any] = ask_agent(config, listen, route, json.dumps(body).encode())
    write_lines(map(printable, answer["series"]))
    if answer["not_saved"]:
        tell(f"warning: a restart will undo this, since {answer['not_saved']}")
    if config.fleet:
        tell("this reached one process of a fleet; repeat it with --listen for each worker")
    return answer


def ask_agent(config: Config, listen: Address | None, route: str, body: bytes | None = None) -> Any:
    """Returns the JSON of its answer. Raises UserError."""
    host, port = listen or config.listen
    url = f"http{'s' * bool(config.tls)}://{Address(_LOOPBACK.get(host, host), port)}"
    headers = {"Content-Type": "application/json"} | (_authorization(config.auth) if config.auth else {})
    try:
        # A proxy from the environment would be given the secret, and could not reach loopback.
        opener = build_opener(
            ProxyHandler({}), *([HTTPSHandler(context=_trusting(config.tls))] if config.tls else [])
        )
        with opener.open(Request(f"{url}/api/{route}", body, headers), timeout=120 if body else 10) as reply:
            return json.load(reply)
    except HTTPError as error:
        raise InputError(error.read(2000).decode(errors="replace").strip() or str(error), place=url) from None
    except (OSError, HTTPException, ValueError) as error:
        cure = "check that it runs, or give its address with --listen"
        raise InputError(f"no agent answers ({getattr(error, 'reason', error)}); {cure}", place=url) from None


def _authorization(auth: Auth) -> dict[str, str]:
    if auth.bearer_token_file:
        return {"Authorization": f"Bearer {read_secret(auth.bearer_token_file).decode('latin-1')}"}
    assert auth.password_file
    pair = f"{auth.username}:".encode() + read_secret(auth.password_file)
    return {"Authorization": f"Basic {b64encode(pair).decode()}"}


def _trusting(tls: Tls) -> ssl.SSLContext:
    """Trusts the config's own certificate, whose names need not include loopback."""
    context = ssl.create_default_context(cafile=tls.cert_file)
    context.check_hostname, context.verify_flags = False, ssl.VERIFY_X509_PARTIAL_CHAIN
    if tls.client_ca_file:
        context.load_cert_chain(tls.cert_file, tls.key_file, password=lambda: b"")
    return context
