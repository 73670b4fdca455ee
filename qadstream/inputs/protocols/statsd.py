"""StatsD and DogStatsD lines: `name:value[:value...]|type`, then optional fields in any order."""

import json
import re
from functools import lru_cache

from qadstream.base.cache import BoundedCache
from qadstream.base.units import Unit
from qadstream.inputs.logs.fields import fold_words, unit_in_name
from qadstream.inputs.samples.batch import Batch, BatchBuilder
from qadstream.inputs.samples.keys import Key, named_labels
from qadstream.inputs.samples.rejections import Reason, RejectedError, number

_TIMINGS = frozenset({"ms", "h", "d"})
_TYPES = _TIMINGS | {"c", "g", "s", "m", "kv"}
_WITHOUT_NUMBERS = frozenset({"s", "m", "kv"})
_NOT_METRICS = (b"_sc|", b"_e{")

# In the older form `rt:10|ms|@0.1:20|ms`, a colon after the type or the rate starts another sample.
_ANOTHER_SAMPLE = re.compile(r"([a-z]+(?:\|@[^|:]*)?):([^|]*)\|(.*)", re.DOTALL)
# Micrometer leaves a bar in a tag's value, as in the route /{kind:new|used}. Only a field may end the tags.
_BEFORE_A_FIELD = re.compile(r"\|(?=[@#|]|$|T[0-9]+(?:\||$)|[a-z]+:[^,|]*(?:\||$)|[ce]:)")
_SIZE = re.compile("(?:^|_)(?:size|length)$")
_SIGNALFX_TAGS = re.compile(r"([^\[]*)\[([^\[\]]*=[^\[\]]*)\](.*)", re.DOTALL)
_INLINE_TAGS = re.compile(r"([^,#]*)[,#](.*=.*)", re.DOTALL)


class StatsdParser:
    def __init__(self, most_labels: int) -> None:
        self._most_labels = most_labels
        self._keys = BoundedCache(self._key, lambda parts: 12 * (len(parts[0]) + len(parts[1])))

    def parse(self, data: bytes) -> Batch:
        """Read lines. A bad one is counted, and costs no other."""
        builder = BatchBuilder()
        for line in data.split(b"\n"):
            self.add_line(line, builder)
        return builder.build()

    def add_line(self, line: bytes, builder: BatchBuilder) -> None:
        if line := line.strip(b" \t\r\0"):
            try:
                self._parse_line(line, builder)
            except RejectedError as error:
                builder.rejections.note(error.reason, str(error), line)

    def _parse_line(self, line: bytes, builder: BatchBuilder) -> None:
        if line.startswith(_NOT_METRICS):
            builder.ignored += 1
            return
        head, bar, fields = _decode(line).partition("|")
        name, colon, values = head.partition(":")
        if not (name and colon and bar):
            raise RejectedError(Reason.MALFORMED, "expected name:value|type")
        groups: list[tuple[str, str]] = []
        while (another := _ANOTHER_SAMPLE.match(fields)) and len(groups) < 1000:
            groups.append((values, another[1]))
            values, fields = another[2], another[3]
        tags = "".join(f"|{field}" for field in fields.split("|") if field.startswith("#")) if groups else ""
        for texts, own_fields in (*((texts, own + tags) for texts, own in groups), (values, fields)):
            self._add(self._keys[name, own_fields], texts, line, builder)

    def _add(self, key: Key | None, texts: str, line: bytes, builder: BatchBuilder) -> None:
        if key is None:
            builder.ignored += 1
            return
        for text in texts.split(":"):
            try:
                builder.add(key, number(text))
            except RejectedError as error:
                builder.rejections.note(error.reason, str(error), line)

    def _key(self, parts: tuple[str, str]) -> Key | None:
        """Returns the key for a name and the fields after the value, or None if the type holds no number."""
        name, tags = _split_tags(parts[0])
        head, mark, rest = parts[1].partition("|#")
        kind, *fields = head.split("|") + (_BEFORE_A_FIELD.split(f"#{rest}") if mark else [])
        if kind not in _TYPES:
            raise RejectedError(Reason.MALFORMED, f"unknown type {kind[:20]!r}; timings are ms, h or d")
        if kind in _WITHOUT_NUMBERS:
            return None
        if not name:
            raise RejectedError(Reason.MALFORMED, "the name is empty")
        rate = 1.0
        for field in fields:
            if field.startswith("@"):
                rate = number(field[1:])
            elif field.startswith("#"):
                tags += _pairs(field[1:], ":")
        if len(tags) > self._most_labels:
            raise RejectedError(Reason.LABEL_LIMIT, "more tags than limits.labels")
        labels = named_labels(tags) | {"statsd_type": kind}
        return Key(name, tuple(labels.items()), rate, incidental=kind not in _TIMINGS)


def doubt_about(key: Key, unit: Unit, source: str) -> str | None:
    """Returns a warning about a sample that a monitor in this unit has taken, if it came by StatsD."""
    if "statsd_type" not in (labels := dict(key.labels)):
        return None
    if unit.is_time and (stated := _stated_unit(key.name)) not in (None, unit):
        name = json.dumps(key.name)
        return (
            f"the name {name} says {stated}, but it is read as {unit}. If the name is right, add "
            f"'unless: {{metric: {name}}}' here, and the monitor "
            f"{{name: {name}, source: {json.dumps(source)}, where: {{metric: {name}}}, unit: {stated}}}"
        )
    if tag := next((label for label, value in labels.items() if "|" in value), None):
        return (
            f"the tag {tag} has a '|', which StatsD reserves. It is kept, but a relay may cut the tags there"
        )
    return None


@lru_cache(4096)  # Many keys differ only in their tags.
def _stated_unit(name: str) -> Unit | None:
    words = fold_words(re.sub(r"\.[un]?s$", "", name))  # Such an end is likelier a region or a namespace.
    return unit_in_name(words) or (Unit.BYTES if _SIZE.search(words) else None)


def _decode(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        raise RejectedError(Reason.NOT_UTF8, "not UTF-8") from None


def _split_tags(name: str) -> tuple[str, list[tuple[str, str]]]:
    """Take SignalFx, InfluxDB or Librato tags out of a name."""
    if found := _SIGNALFX_TAGS.fullmatch(name):
        return found[1] + found[3], _pairs(found[2], "=")
    if found := _INLINE_TAGS.fullmatch(name):
        return found[1], _pairs(found[2], "=")
    return name, []


def _pairs(text: str, separator: str) -> list[tuple[str, str]]:
    """Returns tags as names and values. A bare tag has the value "true"."""
    parts = (tag.partition(separator) for tag in text.split(","))
    return [(name, value if found else "true") for name, found, value in parts if name]
