"""The names of a line's fields, which match in any letter case and punctuation."""

import re
from collections.abc import Sequence

from qadstream.base.units import Unit
from qadstream.inputs.samples.keys import label_name

FieldNames = tuple[str, ...]
"""One field may go by any of these names, of which the first is the best."""

# They serve every format, since one program may write several.
NAME_FIELDS = ("metric_name", "metric", "name")
TIME_FIELDS = ("msec", "time_iso8601", "time_local", "timestamp", "@timestamp", "time", "ts", "StartUTC")
PATH_FIELDS = ("path", "request_uri", "uri", "url", "RequestPath", "request", "cs-uri-stem")

_LATENCY_WORDS = re.compile(
    r"latenc|duration|elapsed|rtt|took|(?:request|response)_?time|time_?taken|^(?:value|rt|dur|ms)$|_ms_?$"
)


def fold(name: str) -> str:
    """Returns a field's name with letter case and punctuation made plain.

    >>> fold(" Request.URI ")
    'request_uri'
    """
    return label_name(name.strip()).casefold()


def fold_words(name: str) -> str:
    """Like `fold`, but words in camel case are set apart too.

    >>> fold_words("latencyMs")
    'latency_ms'
    """
    return fold(re.sub("(?<=[a-z])(?=[A-Z])", "_", name))


def means_latency(name: str) -> bool:
    return _LATENCY_WORDS.search(fold(name)) is not None


def find_field(names: FieldNames, fields: Sequence[str]) -> int | None:
    """Returns the index of the field with one of the names. An exact name beats one in another case."""
    folded = [fold(field) for field in fields]
    for name in names:
        if name in fields:
            return fields.index(name)
        if fold(name) in folded:
            return folded.index(fold(name))
    return None


_UNIT_WORDS = {
    Unit.MS: "ms|msec|millis|milliseconds",
    Unit.US: "us|\N{GREEK SMALL LETTER MU}s|usec|micros|microseconds",
    Unit.NS: "ns|nanos|nanoseconds",
    Unit.S: "s|sec|secs|seconds",
    Unit.BYTES: "bytes",
}


def unit_in_name(name: str) -> Unit | None:
    """Returns the unit, if the name says it.

    >>> [str(unit_in_name(name)) for name in ("latencyMs", "Took (seconds)", "items")]
    ['ms', 's', 'None']
    """
    words = fold_words(name)
    return next(
        (unit for unit, names in _UNIT_WORDS.items() if re.search(f"(?:^|_)(?:{names})_*$", words)), None
    )
