"""The readers of each type of source."""

from collections.abc import Callable, Iterable
from typing import Any

from qadstream.sources.context import SourceContext
from qadstream.sources.files.reader import FileReader
from qadstream.sources.http.push import PushReader
from qadstream.sources.reader import Reader
from qadstream.sources.statsd import statsd_readers


def _otlp_readers(source: SourceContext[Any]) -> Iterable[Reader[Any]]:
    from qadstream.sources.http.otlp import OtlpReader  # Only with the extra installed.

    return [OtlpReader(source)]


READERS: dict[str, Callable[[SourceContext[Any]], Iterable[Reader[Any]]]] = {
    "statsd": statsd_readers,
    "file": lambda source: [FileReader(source)],
    "http": lambda source: [PushReader(source)],
    "otlp": _otlp_readers,
}
