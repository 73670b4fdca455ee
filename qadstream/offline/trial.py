"""Tries a guess, or the flags that may cure a refusal, on the start of a file."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from qadstream.base.errors import InputError, errors_in
from qadstream.base.text import counted
from qadstream.base.units import Unit, format_value
from qadstream.inputs.logs.parser import LogParser
from qadstream.inputs.logs.plausibility import UnitDoubt, unit_doubt
from qadstream.inputs.samples.batch import Batch
from qadstream.offline.guessing.checks import mistaken_for
from qadstream.offline.guessing.guess import Guess, as_flags, guess_layout
from qadstream.offline.recording import FIRST_CHUNKS, Recording
from qadstream.offline.scan import RowCounts, Scan

_JUDGED_BATCHES = 2
_MOST_TRIED, _MOST_OFFERED = 24, 8


class Reading(NamedTuple):
    samples: Batch
    example: str
    """This shows a line with what was taken from it, if any line gave a sample."""
    doubt: UnitDoubt | None


def first_reading(recording: Recording, guess: Guess) -> Reading:
    """Raises InputError if the guess is implausible, and so before anything is printed."""
    parser, unit = LogParser(guess.layout, (), path=recording.path), guess.unit_in_use
    texts = filter(None, islice(recording.look_ahead(), FIRST_CHUNKS))
    batches = list(islice(filter(len, (parser.parse(text, "optional") for text in texts)), _JUDGED_BATCHES))
    samples = Batch.join(batches) if batches else Batch()
    doubt = None if "unit" in guess.keys else unit_doubt(samples, guess.layout, unit, guess.tool)
    if guess.checks:
        with errors_in(recording.name):
            guess.checks.check_values(samples, doubt)
    return Reading(samples, parser.example.words(unit) if parser.example else "", doubt)


@dataclass
class Trials:
    """Tries flags on one file, beside those that are `given`, as the command would read it."""

    recording: Recording
    given: dict[str, Any]
    labels: Iterable[str]
    timed: bool

    @contextmanager
    def offered(self) -> Iterator[None]:
        """Add to any InputError those of its cures that work."""
        try:
            yield
        except InputError as error:
            error.details, error.cures = [*error.details, *self._offers(error.cures)], ()
            raise

    def describe(self, reading: Reading) -> Iterator[str]:
        """Yields the lines that show a reading, and warn of its unit."""
        yield from [f"  takes {reading.example}"] if reading.example else ()
        if reading.doubt:
            yield f"  warning: {reading.doubt.message}; name the unit with --unit"
            yield from self._offers([{"unit": each} for each in reading.doubt.likelier])

    def _offers(self, cures: Sequence[Mapping[str, Any]]) -> list[str]:
        if not cures:
            return []
        waiting, offers, (text, is_whole) = list(cures), dict[str, str](), self.recording.head()
        where = "" if is_whole else f" in its first {text.count(chr(10)):,} lines"
        for cure in islice(waiting, _MOST_TRIED):
            try:
                if result := self._result(text, cure, where):
                    offers.setdefault(result, as_flags(cure))
            except InputError as error:  # One flag may only lead to the next question.
                waiting += [{**cure, **more} for more in error.cures if more.keys().isdisjoint(cure)]
            if len(offers) == _MOST_OFFERED:
                break
        return [line for result, flags in offers.items() for line in (f"  {result}", f"    add {flags}")]

    def _result(self, text: str, cure: Mapping[str, Any], where: str) -> str | None:
        recording = Recording(self.recording.path, cure.get("encoding"), text=text)
        guess = guess_layout(recording, {**self.given, **cure}, self.labels, timed=self.timed)
        reading, unit = first_reading(recording, guess), guess.unit_in_use
        scan = Scan(recording, guess.layout, self.labels, (), guess.all_have_units, RowCounts(), guess.checks)
        values = Batch.join(list(scan.batches(timed=self.timed))).values_in(unit)
        values = values if unit is Unit.NONE else values[values >= 0]
        if not len(values) or mistaken_for(reading.samples, guess.layout.value, guess.keys.get("unit")):
            return None
        median = format_value(float(np.median(values)) / unit.per_base, unit)
        samples = counted(len(values), "sample")
        return f"for {samples}{where} with a median of {median}, such as {reading.example}"
