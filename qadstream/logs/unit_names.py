"""The unit that ends a field's name."""

import re

from qadstream.logs.fields import fold_words
from qadstream.units import Unit

_UNIT_WORDS = {
    Unit.MS: "ms|msec|millis|milliseconds",
    Unit.US: "us|\N{GREEK SMALL LETTER MU}s|usec|micros|microseconds",
    Unit.NS: "ns|nanos|nanoseconds",
    Unit.S: "s|sec|secs|seconds",
    Unit.BYTES: "bytes",
}


def unit_in_name(name: str) -> Unit | None:
    """The unit, if the name says it.

    >>> [str(unit_in_name(name)) for name in ("latencyMs", "Took (seconds)", "items")]
    ['ms', 's', 'None']
    """
    words = fold_words(name)
    return next(
        (unit for unit, names in _UNIT_WORDS.items() if re.search(f"(?:^|_)(?:{names})_*$", words)), None
    )
