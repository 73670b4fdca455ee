"""From a recording to batches, with a count of the rows that gave no sample."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain

from qadstream.errors import InputError
from qadstream.logs.layout import Layout
from qadstream.logs.parser import LogParser
from qadstream.recordings.recording import Chunk, Recording
from qadstream.samples.batch import Batch
from qadstream.samples.rejections import Reason, Rejections


@dataclass
class RowCounts:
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
    counts: RowCounts

    def batches(self, *, timed: bool) -> Iterator[Batch]:
        parser, name = LogParser(self.layout, self.labels, self.clues), self.recording.name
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
            self.counts.without_value += batch.ignored
            if len(batch):
                yield batch
        if not samples:
            why = next((each.example for each in own.values()), f"{name}: no row has a value")
            raise InputError(f"{why}\n{name}: no usable row")
        self.counts.samples += samples
        self.counts.skipped.merge(own)

    def _check(self, batch: Batch, lost: Rejections) -> None:
        """Stop where skipping rows, or keeping them, would quietly give another result."""
        if Reason.NOT_UTF8 in lost and self.layout.format.text_follows_locale:
            raise InputError(lost[Reason.NOT_UTF8].example.replace("set the encoding", "give --encoding"))
        if self.all_have_units is not None and any(
            key.nanoseconds != self.all_have_units for key in batch.keys
        ):
            message = "some values have a unit and some have none; give --unit for those that have none"
            raise InputError(f"{self.recording.name}: {message}")
