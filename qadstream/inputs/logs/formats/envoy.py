"""Envoy's default access log, and Istio's, which has more fields before and after the duration."""

import re

from qadstream.base.units import Unit
from qadstream.inputs.logs.formats.base import Docs
from qadstream.inputs.logs.formats.patterns import RAW_PATHS, FixedFormat

_TIME = r"[0-9]{4}-[0-9-]{5}T[0-9:.]+Z"
_LINE = re.compile(
    rf'^\[(?P<time>{_TIME})\] "(?!- - -)(?P<method>[^ ]+) (?P<path>[^ ]+) (?P<protocol>[^ "]+)" '
    r"(?P<status>(?P<response_code>[0-9]+)) (?P<response_flags>[^ ]+) "
    # Istio adds details of a failure, of which the last is in quotes.
    r'(?:(?:(?P<response_code_details>[^ "]+) [^"]*+)?".*?" )?'
    r"(?P<bytes_received>[0-9]+) (?P<bytes_sent>[0-9]+) "
    r'(?P<duration>[0-9]+|-) (?P<upstream_service_time>[0-9]+|-) "'
    # Envoy does not escape a quote in a header, so the later fields are found from the right.
    r'(?:.*" "(?P<authority>[^"]*+)" "(?P<upstream_host>[^"]*+)"'
    r'(?: (?P<upstream_cluster>[^ "]++)(?:(?: [^ "]++){4} (?P<route_name>[^ "]++))?)?[^"]*+$)?'
)


class Envoy(FixedFormat):
    name = "envoy"
    docs = Docs(
        needs="Envoy's or Istio's default text format",
        sample="`duration`, in ms. Also `upstream_service_time`. `-` and TCP connections are no sample.",
    )
    line = _LINE
    default_value = "duration"
    raw_paths = RAW_PATHS
    unit = Unit.MS
    no_match_message = "the line is in neither Envoy's nor Istio's default format"
    # These are a TCP connection, and the messages of Envoy and of Istio's agent.
    other_lines = re.compile(rf'^(?:\[{_TIME}\] "- - -" |\[[-0-9]+ [0-9:.]+\]\[[0-9]+\]|{_TIME}\t[a-z]+\t)')
    request_mark = re.compile(rf'\[{_TIME}\] \\?"[A-Z]')
