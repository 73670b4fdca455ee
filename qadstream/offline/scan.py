"""From a recording to batches, with a count of the rows that gave no sample."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC
from itertools import chain

from qadstream.base.errors import InputError, errors_in
from qadstream.inputs.logs.layout import Layout
from qadstream.inputs.logs.parser import LogParser
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.outcomes import FailureRule
from qadstream.inputs.samples.rejections import Reason, Rejection, Rejections
from qadstream.offline.guessing.result import Guess
from qadstream.offline.recording import Chunk, Recording


@dataclass
class RowCounts:
    samples: int = 0
    without_value: int = 0
    skipped: Rejections = field(default_factory=Rejections)


@dataclass
class Scan:
    """One pass over one recording."""

    recording: Recording
    layout: Layout
    labels: Iterable[str]
    suspect_labels: Iterable[str]
    counts: RowCounts
    guess: Guess | None
    """With none, as in the agent, a time with no zone is local, and a bad line costs only itself."""
    failure_rules: Sequence[FailureRule] = ()

    def batches(self, *, timed: bool) -> Iterator[Batch]:
        with errors_in(self.recording.name):
            yield from self._parsed(timed=timed)

    def _parsed(self, *, timed: bool) -> Iterator[Batch]:
        name, zone = self.recording.name, UTC if self.guess else None
        parser = LogParser(
            self.layout,
            self.labels,
            self.suspect_labels,
            zone,
            self.recording.path,
            failure_rules=self.failure_rules,
        )
        first_line, samples, requests_lost = 1, 0, 0
        own = Rejections()
        for chunk in chain(self.recording.chunks(), [Chunk("")]):
            batch = parser.parse(chunk.text, "required" if timed else "unused")
            requests_lost += (
                self._requests_lost(chunk.text, batch) if self.guess and not self.guess.is_settled else 0
            )
            if chunk.too_long:
                batch.rejections.note(Reason.LINE_LIMIT, "a line is longer than 1 MiB", count=chunk.too_long)
            for reason in batch.rejections.keys() - own.keys():
                lost = batch.rejections[reason]
                lost.place = name + _line_number(lost.line, chunk.text, first_line)
            own.merge(batch.rejections)
            if self.guess:
                self._check(batch, own, self.guess.all_have_units)
            first_line += chunk.lines + chunk.too_long
            samples += len(batch)
            self.counts.samples += batch.timed
            self.counts.without_value += batch.ignored
            if len(batch):
                yield batch
        if not samples:
            no_values = Rejection(0, f"no row has a value; {self.layout.format.if_no_values}")
            first = next(iter(own.values()), no_values)
            raise InputError(first.message, place=first.place, details=[f"{name}: no usable row"])
        if self.guess and own:
            example = max(own.values(), key=lambda lost: lost.count).example
            self.guess.check_losses(samples, requests_lost - parser.null_words, example)
        self.counts.skipped.merge(own)

    def _requests_lost(self, text: str, batch: Batch) -> int:
        rejections = batch.rejections
        unread = sum(
            rejections[reason].count for reason in rejections.keys() & {Reason.BAD_VALUE, Reason.BAD_TIME}
        )
        fitted = len(batch) + batch.ignored + unread
        return unread + self.layout.format.requests_lost(text, fitted, rejections)

    def _check(self, batch: Batch, lost: Rejections, all_have_units: bool | None) -> None:
        """Stop where skipping rows, or keeping them, would quietly give another result."""
        if (first := lost.get(Reason.NOT_UTF8)) and self.layout.format.text_follows_locale:
            message = f"a label is not UTF-8; give --encoding, such as cp1252: {first.line!r}"
            raise InputError(message, place=first.place).cured_by({"encoding": "cp1252"})
        have_units = {key.nanoseconds for key in batch.keys}
        if all_have_units is not None and have_units - {all_have_units}:
            raise InputError(
                "some values have a unit and some have none; give --unit for those that have none"
            )


def _line_number(line: str | None, text: str, first_line: int) -> str:
    """Returns the number of the line in which `text` has it, perhaps inside an envelope, after a colon."""
    for start in ("\n", "") if line else ():
        if (at := f"\n{text}".find(f"{start}{line}")) >= 0:
            return f":{first_line + text.count(chr(10), 0, at)}"
    return ""
