"""Logging to standard error."""

import json
import logging
import sys
import time
from collections.abc import Callable, Hashable

from qadstream.base.text import printable


class RateLimit(logging.Filter):
    """Lets through one record a minute for each topic, and says how many it held back.

    A record names its topic with `extra={"topic": ...}`, and may set another period with "every". One without
    is limited by its message's template, more generously, which catches what libraries log. One with
    "is_limited" passes, since its writer keeps an allowance of its own.
    """

    _MOST_TOPICS = 10_000

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__()
        self._clock = clock
        self._seen: dict[Hashable, tuple[float, int]] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if getattr(record, "is_limited", False):
            return True
        topic = getattr(record, "topic", None)
        key, allowed = (topic, 1) if topic else ((record.name, str(record.msg)), 60)
        now = self._clock()
        since, count = self._seen.get(key, (now, 0))
        if now - since >= getattr(record, "every", 60):
            if count > allowed:
                record.msg = f"{record.msg} ({count - allowed} more like it were not logged)"
            since, count = now, 0
        if len(self._seen) >= self._MOST_TOPICS:
            self._seen.clear()
        self._seen[key] = since, count + 1
        return count < allowed


class TextFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:  # noqa: N802 - the name is the library's.
        return f"{_timestamp(record)} {record.levelname.lower()} {printable(record.message)}"


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        fields = {
            "time": _timestamp(record),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
        }
        if record.exc_info:
            fields["traceback"] = self.formatException(record.exc_info)
        return json.dumps(fields)


def _timestamp(record: logging.LogRecord) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(record.created))


def start_logging(handler: logging.Handler | None = None, *, as_json: bool = False) -> None:
    handler = handler or logging.StreamHandler(sys.stderr)
    handler.setFormatter(JsonFormatter() if as_json else TextFormatter())
    handler.addFilter(RateLimit())
    logging.basicConfig(handlers=[handler], level=logging.INFO, force=True)
    logging.captureWarnings(True)
