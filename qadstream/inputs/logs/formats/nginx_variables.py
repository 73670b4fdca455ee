"""What nginx can write for each of its variables, and ingress-nginx for those that it adds."""

import re

from qadstream.inputs.logs.formats import shapes
from qadstream.inputs.logs.formats.shapes import Shape

# The first pattern that fits a name wins. A variable of the user's own can hold anything.
_SHAPES = {
    "request": shapes.REQUEST,
    "status": shapes.STATUS,
    "time_local": shapes.LOCAL_TIME,
    "time_iso8601": shapes.ISO_TIME,
    "time_text": Shape(shapes.LOCAL_TIME.holds, r'[^][\t"]+'),  # Other servers spell a time as they like.
    "msec": shapes.EPOCH,
    "request_time|session_time|connection_time": shapes.NUMBER,
    "gzip_ratio": shapes.NUMBER_IF_ANY,
    "upstream_((response|header|connect|queue|first_byte|session)_time|status|response_length|bytes_.*)": (
        shapes.NUMBERS
    ),
    "upstream_addr": shapes.list_of(r'[^\s",|;]', r'[^\s",|;]+'),
    "(body_)?bytes_sent|bytes_received|request_length|connection(_requests)?|connections_.*|pid|tcpinfo_.*": (
        shapes.WHOLE
    ),
    "(remote|server|realip_remote|proxy|proxy_protocol|proxy_protocol_server)_port|limit_rate": shapes.WHOLE,
    "(remote|server|realip_remote|proxy_protocol|proxy_protocol_server)_addr|the_real_ip": shapes.HOST,
    "host|http_host|hostname|server_name|proxy_host|ssl_server_name": shapes.HOST,
    "scheme|request_method|https|request_completion|upstream_cache_status|limit_(req|conn)_status": (
        shapes.LETTERS
    ),
    "pipe": Shape("[p.]", "[p.]", starts="p."),
    "request_uri": shapes.TARGET,
    "uri|document_uri": shapes.DECODED_PATH,
    "server_protocol|http[23]|request_id|req_id|nginx_version": shapes.WORD,
    "is_args|args|query_string|arg_.*": shapes.WORD,
    "ssl_(protocol|ciphers?|curves?|session_id|session_reused|early_data|alpn_protocol)": shapes.WORD,
    "ssl_client_(serial|fingerprint)|geoip2?_.*_code3?|otel_.*_id|opentelemetry_.*_id": shapes.WORD,
    "proxy_(alternative_)?upstream_name|namespace|ingress_name|service_name|service_port": shapes.WORD,
    "http_x_forwarded_for": shapes.TEXT,
    "(sent_|upstream_)?(http|cookie|trailer)_.*|remote_user|content_type|request_body": shapes.CLIENTS_TEXT,
}


def shape_of(variable: str) -> Shape:
    return next((shape for names, shape in _SHAPES.items() if re.fullmatch(names, variable)), shapes.TEXT)
