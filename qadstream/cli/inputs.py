"""The files that a command reads as one, and the monitors that flags describe in place of a config."""

import sys
from collections.abc import Collection, Iterator, Sequence
from itertools import zip_longest
from typing import Any

import click
from pydantic import ValidationError

from qadstream.base.errors import InputError
from qadstream.base.units import Unit
from qadstream.cli.common import tell
from qadstream.cli.input_flags import check_fit_for_traces, conditions, groupings, log_keys
from qadstream.config.load import explain
from qadstream.config.log_keys import known_encoding
from qadstream.config.monitors import MonitorConfig, failure_rules
from qadstream.inputs.protocols.otlp import OtlpParser
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.keys import label_name
from qadstream.offline.guessing.guess import guess_layout
from qadstream.offline.guessing.result import Guess
from qadstream.offline.recording import Recording
from qadstream.offline.scan import RowCounts, Scan
from qadstream.offline.traces import FORMAT, holds_traces, span_batches
from qadstream.offline.trial import Trials, as_flags


def encoding_in(keys: dict[str, Any]) -> str:
    try:
        return known_encoding(keys.get("encoding", "utf-8"))
    except ValueError as error:
        raise InputError(f"--encoding: {error}") from None


class Inputs:
    def __init__(
        self,
        flags: dict[str, Any],
        keys: dict[str, Any],
        labels: set[str],
        suspect_labels: Collection[str] = (),
        *,
        timed: bool,
        unit_is_known: bool = False,
    ) -> None:
        """The log's keys and both kinds of label come from a config. Flags add to them."""
        if not flags["files"] and sys.stdin.isatty():
            raise click.UsageError("give a file, or pipe one in")
        self.recordings: list[Recording] = []
        self.guesses: list[Guess] = []
        """Files of traces have none."""
        self._trials: list[Trials] = []
        self.counts = RowCounts()
        self._timed, self._unit_is_known = timed, unit_is_known
        self._unit = Unit(flags["unit"]) if flags["unit"] else None
        # Only a flag's suspects must be in every file: a config's may be in just some of its source's.
        suspects = {label_name(each.strip()) for each in flags.get("suspects", ())} - {"metric"}
        self._suspect_labels = suspects.union(suspect_labels)
        required = {*labels, *conditions(flags), *(label for label, _ in groupings(flags))} - {"metric"}
        given = keys | log_keys(flags) | ({"unit": self._unit} if self._unit else {})
        given["where"] = conditions(flags)
        self._routes = given.get("routes", ())
        for path in flags["files"] or ["-"]:
            self._open(path, given, required | suspects)
        if len(self.guesses) not in (0, len(self.recordings)):
            raise InputError("some of the files are traces and some are logs; read them apart")
        if not self.guesses:
            check_fit_for_traces(flags)

    @property
    def unit(self) -> Unit | None:
        """The unit that the flag gives, or that all of the files state."""
        if not self.guesses:
            return Unit.NS
        units = {None if each.unit is Unit.NONE else each.unit for each in self.guesses}
        if len(units) > 1 and not self._unit:
            found = ", ".join(sorted(unit or "unknown" for unit in units))
            raise InputError(f"the files' units differ ({found}); read them apart, or give --unit")
        return self._unit or units.pop()

    def batches(self, monitors: Sequence[MonitorConfig]) -> Iterator[tuple[str, Iterator[Batch]]]:
        """Yields each file's name and batches, with the labels that the monitors want."""
        labels = {label for monitor in monitors for label in monitor.wanted_labels}
        rules = failure_rules(monitors)
        for recording, guess, trials in zip_longest(self.recordings, self.guesses, self._trials):
            if guess is None:
                parser = OtlpParser(labels, self._suspect_labels, rules, self._routes)
                yield recording.name, span_batches(recording, parser, self.counts, timed=self._timed)
                continue
            scan = Scan(recording, guess.layout, labels, self._suspect_labels, self.counts, guess, rules)
            yield recording.name, _offering(trials, scan.batches(timed=self._timed))

    def _open(self, path: str, given: dict[str, Any], labels: set[str]) -> None:
        recording = Recording(path, encoding_in(given))
        self.recordings.append(recording)
        if holds_traces(recording, given.get("format")):
            tell(f"{recording.name}: reading it as --format {FORMAT}")
            return
        self._trials.append(trials := Trials(recording, given, labels, self._timed))
        with trials.offered():
            guess = guess_layout(recording, given, labels, timed=self._timed)
            if self._unit_is_known:
                guess = guess._replace(is_settled=True, all_have_units=None)
            guess.check_values()
        self.guesses.append(guess)
        says_unit = guess.all_have_units is None and guess.unit is not Unit.NONE
        keys = guess.keys | ({"unit": guess.unit} if says_unit else {})
        choices = as_flags({key: value for key, value in keys.items() if key not in given})
        choices = f"{guess.tool.name} {choices}" if guess.tool else choices
        tell(f"{recording.name}: reading it as {choices or 'given'}")
        for line in trials.describe(guess):
            tell(line)


def _offering(trials: Trials, batches: Iterator[Batch]) -> Iterator[Batch]:
    with trials.offered():
        yield from batches


def monitors_from_flags(flags: dict[str, Any], inputs: Inputs, **keys: Any) -> list[MonitorConfig]:
    """`keys` are further keys of each monitor."""
    by = [" as ".join(each) for each in groupings(flags)]
    keys |= {"name": "spans", "by": by, "where": conditions(flags), "unit": inputs.unit or Unit.NONE}
    if inputs.unit is None:
        tell("no unit is known, so values are shown as they are; give --unit to name it")
    if not (inputs.guesses or by or keys["where"]):
        tell("all spans are one series; try --where span_kind=server --by service.name")
    monitors = _for_a_log(keys, inputs.guesses[0], flags) if inputs.guesses else [keys]
    try:
        return list(map(MonitorConfig.model_validate, monitors))
    except ValidationError as error:
        first, *rest = (each.message for each in explain(error))
        raise InputError(first, details=rest) from None


def _for_a_log(keys: dict[str, Any], guess: Guess, flags: dict[str, Any]) -> list[dict[str, Any]]:
    keys["name"], by = guess.layout.value.encode(errors="replace").decode(), keys["by"]
    if guess.failed:
        keys.setdefault("failed", guess.failed)
    if (field := guess.layout.format.kept_apart_by) and field not in dict(groupings(flags)):
        keys["by"] = [field, *by]
    if (tool := guess.tool) and tool.quantity:
        keys["by"] = [f"{tool.quantity} as {tool.quantity}", *by]
        if not flags["unit"]:
            return _timings_apart(keys, tool.quantity, tool.timings)
    return [keys]


def _timings_apart(keys: dict[str, Any], field: str, timings: tuple[str, ...]) -> list[dict[str, Any]]:
    """A monitor has one unit, so a tool's counts and sizes need another than its timings."""
    chosen = [name for name in keys["where"].get(field, timings) if name in timings]
    others = keys | {"name": f"{keys['name']} (not a time)", "unless": {field: timings}, "unit": Unit.NONE}
    return [keys | {"where": keys["where"] | {field: chosen}}, others] if chosen else [others]
