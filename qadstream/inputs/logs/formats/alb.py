"""The access log of AWS's Application Load Balancer. A Classic one's is the same, less the first field."""

import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import ClassVar

from qadstream.base.units import Unit
from qadstream.inputs.logs.formats.base import Docs
from qadstream.inputs.logs.formats.patterns import RAW_PATHS, FixedFormat

_TIME = r"[0-9]{4}-[0-9-]{5}T[0-9:.]+Z"
_SECONDS = r"(?:[0-9]{1,9}(?:\.[0-9]{1,9})?|-1)"
_LINE = re.compile(
    rf"^(?:(?P<type>[a-z0-9]+) )?(?P<time>{_TIME}) (?P<elb>[^ ]+) (?P<client>[^ ]+) (?P<target>[^ ]+) "
    rf"(?P<total>(?P<request_processing_time>{_SECONDS}) (?P<target_processing_time>{_SECONDS}) "
    rf"(?P<response_processing_time>{_SECONDS})) "
    r"(?P<status>(?P<elb_status_code>[-0-9]+)) (?P<target_status_code>[-0-9]+) "
    r'(?P<received_bytes>[-0-9]+) (?P<sent_bytes>[-0-9]+) "(?P<method>[^ ]+) (?P<path>[^ ]+) '
    # AWS adds fields at the end now and then.
    r'(?:.*?" (?P<ssl_cipher>[^ "]++) (?P<ssl_protocol>[^ "]++) (?P<target_group_arn>arn:[^ ]++|-) "[^"]*+"'
    r'(?: "(?P<domain_name>[^"]*+)")?)?'
)


def _total(times: str) -> str:
    parts = times.split()
    return "-1" if "-1" in parts else format(sum(map(Decimal, parts)), "f")


class Alb(FixedFormat):
    name = "alb"
    docs = Docs(
        needs="An AWS load balancer's log",
        sample="`total`, the sum of `target_processing_time` and the other two, in s. `-1` is no sample.",
    )
    line = _LINE
    default_value = "total"
    no_value = ("-1",)
    raw_paths = RAW_PATHS
    unit = Unit.S
    no_match_message = "the line is not from an AWS load balancer"
    request_mark = re.compile(f"{_TIME} app/")
    conversions: ClassVar[Mapping[str, Callable[[str], str]]] = {"total": _total}
