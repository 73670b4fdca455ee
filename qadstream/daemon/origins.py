"""Lets the status page use the controls, and no other web page."""

import re

from aiohttp import hdrs, web

from qadstream.config.schema import Config

# No stranger's DNS answers for an IP address, or for a name without a dot.
_WITHOUT_PUBLIC_DNS = re.compile(r"https?://([^.]+|[\d.]+(:\d+)?)")


def check_origin(request: web.Request, config: Config) -> None:
    """Raises HTTPForbidden. A browser sends Origin with every POST, and other clients send none."""
    origin, site = request.headers.get(hdrs.ORIGIN, "").lower(), request.headers.get("Sec-Fetch-Site")
    if not origin and site in (None, "none"):
        return
    if origin and f"{config.external_url}/".lower().startswith(f"{origin}/"):
        return
    # A proxy may have rewritten Host, and over plain HTTP a browser sends no Sec-Fetch-Site.
    if not (site == "same-origin" if site else origin.partition("://")[2] == request.host.lower()):
        raise web.HTTPForbidden(
            text="only the status page can do this from a browser; "
            "if it is behind a proxy, set 'external_url' to its address\n"
        )
    # A stranger's site can point its name to this host, but then has neither the secret nor the certificate.
    if not (config.auth or config.tls or _WITHOUT_PUBLIC_DNS.fullmatch(origin)):
        raise web.HTTPForbidden(
            text="the agent cannot tell that this address is its own; set 'external_url' to it, or 'auth'\n"
        )
