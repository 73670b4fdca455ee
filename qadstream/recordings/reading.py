"""From a recording to batches, with an account of the rows that gave no sample."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain

from qadstream.config.layout import Layout
from qadstream.errors import InputError
from qadstream.formats.records import RecordParser
from qadstream.recordings.recording import Chunk, Recording
from qadstream.samples.batch import Batch
from qadstream.samples.rejections import Reason, Rejections


@dataclass
class Account:
    samples: int = 0
    without_value: int = 0
    skipped: Rejections = field(default_factory=Rejections)
    """Each reason's first example starts with its place."""


@dataclass
class Scan:
    """One pass over one recording."""

    recording: Recording
    layout: Layout
    labels: Iterable[str]
    clues: Iterable[str]
    all_have_units: bool | None
    """When nothing says what a bare number is in, either every value must name its unit or none may."""
    account: Account

    def batches(self, *, timed: bool) -> Iterator[Batch]:
        parser, name = RecordParser(self.layout, self.labels, self.clues), self.recording.name
        first_line, samples = 1, 0
        own = Rejections()
        for chunk in chain(self.recording.chunks(), [Chunk("")]):
            batch = parser.parse(chunk.text, "required" if timed else "unused")
            if chunk.too_long:
                batch.rejections.note(Reason.LINE_LIMIT, "a line is longer than 1 MiB", count=chunk.too_long)
            for reason, lost in batch.rejections.items():
                at = f"\n{chunk.text}".find(f"\n{lost.line}")
                line = f":{first_line + chunk.text.count(chr(10), 0, at)}" if at >= 0 else ""
                own.note(reason, f"{name}{line}: {lost.why}", lost.line, lost.count)
            self._check(batch, own)
            first_line += chunk.text.count("\n") + chunk.too_long
            samples += len(batch)
            self.account.without_value += batch.ignored
            if len(batch):
                yield batch
        if not samples:
            why = next((each.example for each in own.values()), f"{name}: no row has a value")
            raise InputError(f"{why}\n{name}: no usable row")
        self.account.samples += samples
        self.account.skipped.merge(own)

    def _check(self, batch: Batch, lost: Rejections) -> None:
        """Stop where skipping rows, or keeping them, would quietly give another result."""
        if Reason.NOT_UTF8 in lost and self.layout.format in ("csv", "json"):
            raise InputError(lost[Reason.NOT_UTF8].example.replace("set the encoding", "give --encoding"))
        if self.all_have_units is not None and any(
            key.nanoseconds != self.all_have_units for key in batch.keys
        ):
            message = "some values have a unit and some have none; give --unit for those that have none"
            raise InputError(f"{self.recording.name}: {message}")
