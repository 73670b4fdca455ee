"""The INPUT flags of `stats` and `replay`, and the files behind them."""

import sys
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar, get_args

import click
from pydantic import ValidationError
from rich.console import Console
from rich.progress import Progress

from qadstream.cli.common import FailureError, Parsed
from qadstream.config.labels import parse_grouping
from qadstream.config.layout import Format, Layout
from qadstream.config.load import explain
from qadstream.config.monitors import MonitorConfig
from qadstream.errors import InputError
from qadstream.outputs.text import printable
from qadstream.recordings.detect import Findings, detect
from qadstream.recordings.reading import Account, Scan
from qadstream.recordings.recording import Recording
from qadstream.samples.batch import Batch
from qadstream.samples.labels import label_name
from qadstream.samples.rejections import Reason, Rejections
from qadstream.units import Unit

F = TypeVar("F", bound=Callable[..., Any])

_K6_TIMINGS = [
    *(f"http_req_{phase}" for phase in ("duration", "blocked", "connecting", "tls_handshaking")),
    *(f"http_req_{phase}" for phase in ("sending", "waiting", "receiving")),
    *(f"{what}_duration" for what in ("iteration", "group", "grpc_req", "ws_session")),
]


def _condition(text: str) -> tuple[str, str]:
    field, equals, value = text.partition("=")
    if not (field and equals):
        raise ValueError(f"{text!r} is not FIELD=VALUE")
    return label_name(field.strip()), value


def _choice(*choices: str) -> click.Choice[str]:
    return click.Choice(choices, case_sensitive=False)


_OPTIONS = (
    click.argument("files", nargs=-1),
    click.option(
        "--format", type=_choice(*get_args(Format)), help="By default it is worked out, like all below."
    ),
    click.option("--pattern", metavar="REGEX", help="Its named groups are the fields."),
    click.option("--log-format", help="nginx's log_format."),
    click.option("--value", metavar="FIELD", help="The field with the samples."),
    click.option("--time", metavar="FIELD", help="The field with each row's time."),
    click.option("--time-format", help="s, ms, us, ns, excel, day-first, month-first or a strptime pattern."),
    click.option("--unit", type=_choice(*(unit.value for unit in Unit)), help="The unit of bare numbers."),
    click.option("--by", metavar="FIELD", multiple=True, help="One series for each value of this field."),
    click.option(
        "--where", type=Parsed("FIELD=VALUE", _condition), multiple=True, help="Keep only such rows."
    ),
    click.option("--route", "routes", multiple=True, help="A pattern such as /users/{id}, for --by route."),
    click.option("--separator", help="Between the cells of a CSV file."),
    click.option("--decimal", type=_choice("point", "comma"), help="The decimal mark."),
    click.option("--encoding", help="For a file that is not Unicode, such as cp1252."),
)


def input_options(command: F) -> F:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def tell(message: str) -> None:
    click.echo(printable(message), err=True)


@dataclass
class _File:
    recording: Recording
    findings: Findings


class Inputs:
    """The files of one command, each with its own layout."""

    def __init__(
        self,
        flags: dict[str, Any],
        layout: dict[str, Any],
        labels: set[str],
        clues: Collection[str] = (),
        *,
        timed: bool,
    ) -> None:
        """`layout`, `labels` and `clues` come from a config. Flags add to them."""
        self._timed = timed
        self._flags = flags
        self._account = Account()
        self._unit = Unit(flags["unit"]) if flags["unit"] else None
        self._where: dict[str, list[str]] = {}
        for label, value in flags["where"]:
            self._where.setdefault(label, []).append(value)
        self._labels = (labels | {*self._where, *(_grouping(entry)[0] for entry in flags["by"])}) - {"metric"}
        given = layout | {key: value for key, value in flags.items() if value and key in Layout.model_fields}
        if not flags["files"] and sys.stdin.isatty():
            raise click.UsageError("give a file, or pipe one in")
        # A config's suspects may be fields that only some of its source's files have.
        asked = {label_name(each.strip()) for each in flags.get("suspects", ())} - {"metric"}
        self._clues = asked.union(clues)
        self._files = []
        for path in flags["files"] or ["-"]:
            recording = Recording(path, _checked_encoding(given.get("encoding")))
            findings = detect(recording, given, self._labels | asked, timed=timed)
            self._files.append(_File(recording, findings))
            unit = f"--unit {findings.unit}" if findings.unit and not self._unit else ""
            if choices := f"{findings.choices} {unit}".strip():
                tell(f"{recording.name}: reading it as {choices}")

    @property
    def unit(self) -> Unit | None:
        """The unit that the flag gives, or that all of the files state."""
        units = {file.findings.unit or (Unit.S if file.findings.has_units else None) for file in self._files}
        if len(units) > 1 and not self._unit:
            found = ", ".join(sorted(unit or "unknown" for unit in units))
            raise InputError(f"the files' units differ ({found}); read them apart, or give --unit")
        return self._unit or units.pop()

    def monitors(self, **keys: Any) -> list[MonitorConfig]:
        """The monitors that the flags describe."""
        findings = self._files[0].findings
        by = [" as ".join(_grouping(entry)) for entry in self._flags["by"]]
        name = findings.layout.value_field.encode(errors="replace").decode()
        keys |= {"name": name, "by": by, "where": self._where, "unit": self.unit or Unit.NONE}
        if self.unit is None:
            tell("no unit is known, so values are shown as they are; give --unit to name it")
        variants: list[dict[str, Any]] = [{}]
        if field := findings.series_field:
            self._labels |= {field} - {"metric"}
            keys["by"] = [f"{field} as {field}", *by]
            chosen = self._where.get(field)
            timings = [name for name in chosen or _K6_TIMINGS if name in _K6_TIMINGS]
            rest = {"name": f"{name} (not a time)", "unless": {field: _K6_TIMINGS}, "unit": Unit.NONE}
            if not self._unit:
                variants = [{"where": self._where | {field: timings}}, rest] if timings else [rest]
        try:
            return [MonitorConfig.model_validate(keys | variant) for variant in variants]
        except ValidationError as error:
            raise FailureError("\n".join(each.message for each in explain(error))) from None

    def batches(self, *, unit_is_known: bool = False) -> Iterator[tuple[str, Iterator[Batch]]]:
        for file in self._files:
            known = unit_is_known or self._unit or file.findings.unit
            all_have_units = None if known else file.findings.has_units
            scan = Scan(
                file.recording, file.findings.layout, self._labels, self._clues, all_have_units, self._account
            )
            yield file.recording.name, scan.batches(timed=self._timed)

    @contextmanager
    def progress(self, *, shown: bool) -> Iterator[Callable[[], None]]:
        """A bar on a terminal, and the function that moves it."""
        recordings = [file.recording for file in self._files]
        total = sum(each.size or 0 for each in recordings) or None
        hidden = not (shown and sys.stderr.isatty())
        with Progress(
            console=Console(stderr=True), transient=True, redirect_stdout=False, disable=hidden
        ) as bar:
            task = bar.add_task("reading", total=total)

            def advance() -> None:
                if not hidden:
                    bar.update(task, completed=sum(each.bytes_read for each in recordings))

            yield advance

    def report(self, refused: Rejections) -> None:
        """Tell of every row that gave no sample. If none gave one, that is an error."""
        account = self._account
        filtered = refused.pop(Reason.NO_MONITOR, None)
        if account.without_value:
            tell(f"{_rows(account.without_value)} had no value")
        for lost in (*account.skipped.values(), *refused.values()):
            tell(f"skipped {_rows(lost.count)}; the first: {lost.example}")
        if filtered:
            tell(f"left out {_rows(filtered.count)} that no monitor took; the first: {filtered.line!r}")
        if account.samples <= refused.total + (filtered.count if filtered else 0):
            raise InputError("no usable row is left")


@contextmanager
def input_errors() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise FailureError("\n".join(map(printable, str(error).split("\n")))) from None


def write_lines(lines: Iterable[str]) -> None:
    encoding = sys.stdout.encoding
    sys.stdout.writelines(f"{line}\n".encode(encoding, "backslashreplace").decode(encoding) for line in lines)


def _grouping(entry: str) -> tuple[str, str]:
    """A field and its name in the output, where any name will do."""
    try:
        return parse_grouping(entry)
    except ValueError:
        label = label_name(entry.strip())
        return label, "label_" + label.encode("punycode").decode().strip("-")


def _checked_encoding(encoding: str | None) -> str | None:
    try:
        return encoding and Layout(format="csv", encoding=encoding).encoding
    except ValidationError as error:
        raise FailureError(f"--encoding: {explain(error)[0].message}") from None


def _rows(count: int) -> str:
    return f"{count:,} row{'s' * (count != 1)}"
