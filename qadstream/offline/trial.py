"""Shows how a file is read, and tries on its start the flags that may cure a refusal or a doubt."""

import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from qadstream.base.errors import InputError, errors_in
from qadstream.base.text import counted
from qadstream.base.units import Unit, format_value
from qadstream.inputs.logs.formats.base import flag_name
from qadstream.inputs.samples.batch import Batch
from qadstream.offline.guessing.guess import guess_layout
from qadstream.offline.guessing.result import Guess
from qadstream.offline.recording import Recording
from qadstream.offline.scan import RowCounts, Scan

_MOST_TRIED, _MOST_OFFERED = 24, 8
_HAVE_NO_FLAG = "path_field", "status_field", "columns", "where"


def as_flags(keys: Mapping[str, Any]) -> str:
    """Returns them as a shell reads them."""

    def quoted(value: str) -> str:
        return shlex.quote(value) if isinstance(value, Unit) or "'" in value else f"'{value}'"

    pairs = ((key, each) for key, value in keys.items() for each in (value if key == "routes" else [value]))
    shown = ((key, "tab" if each == "\t" else each) for key, each in pairs if key not in _HAVE_NO_FLAG)
    return " ".join(f"{flag_name(key)} {quoted(each)}" for key, each in shown if each)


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
            with errors_in(self.recording.name):
                yield
        except InputError as error:
            error.details = [*error.details, *self._offers(error.cures)]
            raise

    def describe(self, guess: Guess) -> Iterator[str]:
        yield from [f"  takes {guess.example}"] if guess.example else ()
        told = np.count_nonzero(~guess.samples.where({"status_class": [""]}))
        if told and 2 * told <= len(guess.samples) and not (guess.tool or "status_class" in self.labels):
            yield (
                f"  warning: only {told:,} of the first {len(guess.samples):,} samples have a status, so the "
                "others may be no requests; --by status_class sets them apart"
            )
        if doubt := guess.doubt:
            yield f"  warning: {doubt.message}; name the unit with --unit"
            yield from self._offers([{"unit": each} for each in doubt.likelier])

    def _offers(self, cures: Sequence[Mapping[str, Any]]) -> list[str]:
        if not cures:
            return []
        waiting, (text, is_whole) = list(cures), self.recording.head()
        offers: dict[str, tuple[float, str]] = {}
        where = "" if is_whole else f" in its first {text.count(chr(10)):,} lines"
        for cure in islice(waiting, _MOST_TRIED):
            try:
                if len(offers) < _MOST_OFFERED and (result := self._result(text, cure, where)):
                    median, words = result
                    offers.setdefault(words, (median, as_flags(cure)))
            except InputError as error:  # One flag may only lead to the next question.
                waiting += [{**cure, **more} for more in error.cures if more.keys().isdisjoint(cure)]
        zeros_last = sorted(offers.items(), key=lambda offer: offer[1][0] == 0)
        return [line for words, (_, flags) in zeros_last for line in (f"  {words}", f"    add {flags}")]

    def _result(self, text: str, cure: Mapping[str, Any], where: str) -> tuple[float, str] | None:
        """Returns the median that a cure gives, and the words that offer it."""
        recording = Recording(self.recording.path, cure.get("encoding"), text=text)
        guess = guess_layout(recording, {**self.given, **cure}, self.labels, timed=self.timed)
        guess.check_values()
        batches = Scan(recording, guess.layout, self.labels, (), RowCounts(), guess).batches(timed=self.timed)
        batch = Batch.join(list(batches))
        values = batch.values_in(guess.unit)[batch.where(self.given.get("where", {}))]
        values = values if guess.unit is Unit.NONE else values[values >= 0]
        if not len(values) or guess.mistaken_for():
            return None
        median, samples = float(np.median(values)) / guess.unit.per_base, counted(len(values), "sample")
        shown = format_value(median, guess.unit)
        return median, f"for {samples}{where} with a median of {shown}, such as {guess.example}"
