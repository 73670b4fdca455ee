"""The names of a line's fields, which match in any letter case and punctuation unless they are `Exact`."""

import re
from collections.abc import Sequence

from qadstream.base.units import Unit
from qadstream.inputs.samples.keys import label_name

FieldNames = tuple[str, ...]
"""One field may go by any of these names, of which the first is the best."""

# They serve every format, since one program may write several.
NAME_FIELDS = ("metric_name", "metric", "name")
TIME_FIELDS = (
    *("msec", "time_iso8601", "time_local", "timestamp", "@timestamp", "time", "ts", "StartUTC", "@t"),
    *("start_time", "time_text"),
)
PATH_FIELDS = (
    *("path", "request_uri", "uri", "url", "RequestPath", "request", "cs-uri-stem", "req.url", "url.path"),
    *("http.target", "http.path", "http.url", "httpRequest.requestUrl", "ClientRequestURI"),
)

_UNIT_WORDS = {
    Unit.MS: "ms|msecs?|millis|millisec(?:ond)?s?",
    Unit.US: "us|\N{GREEK SMALL LETTER MU}s|usecs?|micros|microsec(?:ond)?s?",
    Unit.NS: "ns|nanos|nanoseconds",
    Unit.S: "s|sec|secs|seconds",
    Unit.BYTES: "bytes",
}
# The first two are inside no other word, so they count in a name that has lost its capitals too.
_LATENCY_WORD = re.compile(
    r"(?:latenc(?:y|ies)|durations?|(?<![a-z])(?:elapsed|rtt|took|(?:request|response)_?time|time_?taken))"
    rf"(?:time|{'|'.join(_UNIT_WORDS.values())})?(?![a-z])"
)
_SHORT_NAME = re.compile(r"^(?:value|rt|dur|ms)$|_ms_?$")


class Exact(str):
    """A name that a log spells just so. It matches no other spelling, which would be another field."""

    __slots__ = ()


def fold(name: str) -> str:
    """Returns a field's name with letter case and punctuation made plain.

    >>> fold(" Request.URI ")
    'request_uri'
    """
    return label_name(name.strip()).casefold()


def fold_words(name: str) -> str:
    """Like `fold`, but words in camel case are set apart too.

    >>> fold_words("HTTPLatencyMs")
    'http_latency_ms'
    """
    return fold(re.sub("(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", name))


def means_latency(name: str) -> bool:
    return bool(_LATENCY_WORD.search(fold_words(name)) or _SHORT_NAME.search(fold(name)))


def find_field(names: FieldNames, fields: Sequence[str]) -> int | None:
    """Returns the index of the field with one of the names. An exact name beats one in another case."""
    folded = [fold(field) for field in fields]
    for name in names:
        if name in fields:
            return fields.index(name)
        if fold(name) in folded and not isinstance(name, Exact):
            return folded.index(fold(name))
    return None


def unit_in_name(name: str) -> Unit | None:
    """Returns the unit, if the name says it.

    >>> [str(unit_in_name(name)) for name in ("latencyMs", "Took (seconds)", "items")]
    ['ms', 's', 'None']
    """
    words = fold_words(name)
    return next(
        (unit for unit, names in _UNIT_WORDS.items() if re.search(f"(?:^|_)(?:{names})_*$", words)), None
    )
