"""The access log of Kubernetes's ingress-nginx controller."""

import re
from typing import Any

from qadstream.inputs.logs.formats.base import Docs, Preview
from qadstream.inputs.logs.formats.nginx import Nginx
from qadstream.inputs.logs.formats.nginx_guess import COMBINED
from qadstream.inputs.logs.formats.templated import LOG_FORMAT

_DEFAULT = (
    f"{COMBINED} $request_length $request_time [$proxy_upstream_name] [$proxy_alternative_upstream_name] "
    "$upstream_addr $upstream_response_length $upstream_response_time $upstream_status $req_id"
)


class IngressNginx(Nginx):
    name = "ingress-nginx"
    docs = Docs(
        needs="Nothing, or your `log-format-upstream` as `log_format`",
        sample="`request_time`, in s. `proxy_upstream_name` is the service.",
    )
    options = (LOG_FORMAT,)
    # These are the controller's own messages, and nginx's error log.
    other_lines = re.compile(r"^(?:[IWEF][0-9]{4} [0-9:.]+ |[0-9/]{10} [0-9:]{8} \[[a-z]+\] )")

    def __init__(self, log_format: str | None) -> None:
        super().__init__(log_format or _DEFAULT)

    @classmethod
    def recognises(cls, lines: list[str]) -> bool:
        return any(map(cls(None).regex.match, lines))

    @classmethod
    def preview(cls, lines: list[str], given: dict[str, Any]) -> Preview:
        return Preview(given)
