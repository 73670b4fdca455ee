"""Samples as JSON or JSON Lines: `{"name", "value" or "values", "labels"}`."""

import json
import math
from collections.abc import Iterator
from typing import Any

from qadstream.base.text import suggest
from qadstream.base.units import parse_nanoseconds
from qadstream.inputs.samples.batch import Batch, BatchBuilder
from qadstream.inputs.samples.keys import Key, check_text, label_name, named_labels
from qadstream.inputs.samples.rejections import Reason, RejectedError
from qadstream.inputs.samples.request_ids import ID_FIELDS, id_column

_KEYS = ("name", "value", "values", "labels")
_ID_LABELS = frozenset(map(label_name, ID_FIELDS))
_VALUES_A_BATCH, _VALUES_A_RECORD = 5000, 10  # A record takes as long as so many values.
MOST_ERRORS = 5


class PushParser:
    """Reads one body. A bad record or value costs no other, and the first few are named in `errors`."""

    def __init__(self, most_labels: int) -> None:
        self.errors: list[str] = []
        self._most_labels = most_labels
        self._builder = BatchBuilder()

    def parse(self, body: bytes) -> Iterator[Batch]:
        """Yields a batch every few milliseconds, so that a large body is never all in memory as samples."""
        work = 0
        for place, record in self._records(body):
            try:
                key, values = self._key(record), _values(record)
            except RejectedError as error:
                many = record.get("values") if isinstance(record, dict) else None
                self._reject(place, error, len(many) if many and isinstance(many, list) else 1)
                values = []
            for value in values:
                try:
                    self._add(key, value)
                except RejectedError as error:
                    self._reject(place, error)
                if (work := work + 1) >= _VALUES_A_BATCH:
                    work = 0
                    yield self._batch()
            if (work := work + _VALUES_A_RECORD) >= _VALUES_A_BATCH:
                work = 0
                yield self._batch()
        yield self._batch()

    def _batch(self) -> Batch:
        batch, self._builder = self._builder.build(), BatchBuilder()
        if any(ids := list(map(_request_id, batch.keys))):
            batch.request_ids = id_column(ids).take(batch.codes)
        return batch

    def _records(self, body: bytes) -> Iterator[tuple[str, Any]]:
        encoding = json.detect_encoding(body)
        text = body.decode(encoding, "surrogateescape" if encoding.startswith("utf-8") else "replace")
        whole = _load(text)
        if isinstance(whole, RejectedError) and not text.lstrip().startswith("["):
            for number, line in enumerate(text.split("\n"), 1):
                if line.strip():
                    yield f"line {number}", _load(line)
        elif isinstance(whole, list):
            yield from ((f"item {number}", item) for number, item in enumerate(whole, 1))
        else:
            yield "body", whole

    def _key(self, record: Any) -> Key:
        if isinstance(record, RejectedError):
            raise record
        if not isinstance(record, dict):
            raise RejectedError(
                Reason.MALFORMED, 'expected an object, such as {"name": "checkout", "value": 12.5}'
            )
        for unknown in record.keys() - _KEYS:
            raise RejectedError(
                Reason.MALFORMED, f"unknown key {unknown[:40]!r}; {suggest(unknown[:40], _KEYS)}"
            )
        name, labels = record.get("name"), record.get("labels") or {}
        if not (name and isinstance(name, str)):
            raise RejectedError(Reason.MALFORMED, "'name' must be text, and not empty")
        if not isinstance(labels, dict) or any(isinstance(value, dict | list) for value in labels.values()):
            raise RejectedError(Reason.MALFORMED, "'labels' must be an object of texts, numbers or booleans")
        if len(labels) > self._most_labels:
            raise RejectedError(Reason.LABEL_LIMIT, "more labels than limits.labels")
        texts = named_labels(
            (label, value if isinstance(value, str) else json.dumps(value))
            for label, value in labels.items()
            if value is not None
        )
        check_text(name, *texts.values())
        return Key(name, tuple(texts.items()))

    def _add(self, key: Key, value: Any) -> None:
        if type(value) in (int, float) and abs(value) < 1e308 and not math.isnan(value):
            self._builder.add(key, value)
        elif isinstance(value, str) and (nanoseconds := parse_nanoseconds(value)) is not None:
            self._builder.add(key._replace(nanoseconds=True), nanoseconds)
        else:
            raise RejectedError(
                Reason.BAD_VALUE, 'a value must be a finite number, or a duration such as "12ms"'
            )

    def _reject(self, place: str, error: RejectedError, count: int = 1) -> None:
        self._builder.rejections.note(error.reason, f"{place}: {error}", count=count)
        if len(self.errors) < MOST_ERRORS:
            self.errors.append(f"{place}: {error}")


def _request_id(key: Key) -> str:
    return next((value for label, value in key.labels if label in _ID_LABELS), "")


def _load(text: str) -> Any:
    try:
        return json.loads(text)
    except RecursionError:
        return RejectedError(Reason.MALFORMED, "nested too deeply")
    except ValueError as error:
        return RejectedError(Reason.MALFORMED, f"not JSON: {error}")


def _values(record: dict[str, Any]) -> list[Any]:
    values = [record["value"]] if "value" in record else record.get("values")
    if not isinstance(values, list) or {"value", "values"} <= record.keys():
        raise RejectedError(Reason.MALFORMED, "give either 'value', a number, or 'values', a list of them")
    return values
