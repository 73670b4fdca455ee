"""The files of the Collector's `file` exporter, which have an OTLP request in JSON on each line."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from qadstream.base.errors import InputError
from qadstream.base.steps import finish
from qadstream.config.sources import OtlpSource
from qadstream.inputs.protocols.otlp import OtlpParser
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.rejections import Reason, RejectedError, Rejection, Rejections
from qadstream.offline.recording import Recording
from qadstream.offline.scan import RowCounts

FORMAT = "otlp"

_START = re.compile(r'(?s).{0,200}?\{\s*"resource(?:Spans|Metrics|Logs)"\s*:')
_SPANS_A_BATCH = 5000
_ONE_A_LINE = "each line must be one request, as the Collector writes them and 'jq -c .' makes them"


def holds_traces(recording: Recording, given_format: str | None) -> bool:
    """Ask before anything else is read, since a line of such a file may be as long as a request."""
    if are_traces := given_format == FORMAT or bool(not given_format and _START.match(recording.start)):
        recording.longest_line = OtlpSource.default_body
    return are_traces


def is_trace_file(path: str, given_format: str | None = None) -> bool:
    """Standard input and pipes are not looked at, since they could not be read again."""
    with suppress(InputError):
        return given_format == FORMAT or (
            Path(path).is_file() and holds_traces(Recording(path, None), given_format)
        )
    return False


def span_batches(
    recording: Recording, parser: OtlpParser, counts: RowCounts, *, timed: bool = True
) -> Iterator[Batch]:
    """A span is dated by its end. A bad line costs only itself. Raises InputError if no line has a span."""
    skipped, waiting, spans, held = Rejections(), list[Batch](), 0, 0
    try:
        for batch in _requests(recording, parser, skipped):
            batch.times, batch.delays = batch.spans["end"] if timed else np.empty(0), np.empty(0)
            waiting.append(batch)
            spans, held, counts.samples = spans + len(batch), held + len(batch), counts.samples + len(batch)
            if held >= _SPANS_A_BATCH:
                yield Batch.join(waiting)
                waiting, held = [], 0
    except InputError:  # What came before the damage is good.
        yield from [Batch.join(waiting)] if waiting else ()
        raise
    if not spans:
        first = next(iter(skipped.values()), Rejection(0, "it has no spans", place=recording.name))
        raise InputError(first.message, place=first.place)
    counts.skipped.merge(skipped)
    yield from [Batch.join(waiting)] if waiting else ()


def _requests(recording: Recording, parser: OtlpParser, skipped: Rejections) -> Iterator[Batch]:
    number = 0
    for chunk in recording.chunks():
        if chunk.too_long:
            why = "a request is longer than 64 MiB; have the Collector write smaller batches"
            skipped.merge(
                Rejections({Reason.LINE_LIMIT: Rejection(chunk.too_long, why, place=recording.name)})
            )
        number += chunk.too_long
        for line in chunk.text.split("\n")[:-1]:
            number += 1
            try:
                batch = finish(parser.parse(line.strip().encode(errors="surrogatepass"), is_json=True))
            except RejectedError as error:
                (batch := Batch()).rejections.note(error.reason, f"{error}; {_ONE_A_LINE}")
            for each in batch.rejections.values():
                each.place = f"{recording.name}:{number}"
            skipped.merge(batch.rejections)
            if len(batch):
                yield batch
