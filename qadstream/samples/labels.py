"""Labels' names and values, the same from every source."""

import re
from collections.abc import Iterable

from qadstream.samples.rejections import Reason, RejectedError

_NOT_IN_A_NAME = re.compile(r"[^\w]|^(?=[0-9])")


def label_name(name: str) -> str:
    """The name by which monitors know a tag, attribute or field.

    >>> label_name("http.route"), label_name("5xx-count")
    ('http_route', '_5xx_count')
    """
    return _NOT_IN_A_NAME.sub("_", name)


def named_labels(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Labels by the names that monitors use. Of `a.b` and `a_b` the latter wins, in either order."""
    return {label_name(name): value for name, value in sorted(pairs, key=lambda pair: pair[0])}


def check_text(*texts: str) -> None:
    """Refuse lone surrogates, which come from undecodable bytes or JSON escapes and would fail a scrape."""
    try:
        "".join(texts).encode()
    except UnicodeEncodeError:
        raise RejectedError(
            Reason.NOT_UTF8, "a label is not UTF-8; set the encoding, such as cp1252"
        ) from None


def status_class(status: str) -> str:
    """The group of an HTTP status.

    >>> status_class("204"), status_class("-1")
    ('2xx', 'other')
    """
    return f"{status[0]}xx" if re.fullmatch("[1-5][0-9][0-9]", status) else status and "other"
