"""Works out what the flags leave open. Where a file could mean two things, it asks instead of guessing."""

import re
import shlex
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from typing import Any, NamedTuple

from pydantic import ValidationError

from qadstream.base.errors import InputError, errors_in
from qadstream.base.text import suggest
from qadstream.base.units import Unit
from qadstream.config.load import explain
from qadstream.config.log_keys import LogKeys
from qadstream.inputs.logs.envelopes import kubernetes
from qadstream.inputs.logs.envelopes.table import envelope_of, fields_of_envelope
from qadstream.inputs.logs.envelopes.unwrapper import Unwrapper
from qadstream.inputs.logs.fields import FieldNames, find_field, fold, means_latency, unit_in_name
from qadstream.inputs.logs.formats.base import Format, NoEvidenceError, Preview, flag_name
from qadstream.inputs.logs.formats.table import FALLBACK, FORMATS, OPTIONS
from qadstream.inputs.logs.heuristics import is_number_like, most_cells
from qadstream.inputs.logs.layout import LONGEST_LINE, Layout
from qadstream.inputs.logs.splitter import lines_of
from qadstream.inputs.logs.tools import USUAL_UNITS, Tool, tool_with
from qadstream.inputs.samples.rejections import Rejections
from qadstream.offline.guessing.checks import GuessChecks
from qadstream.offline.guessing.envelope_choice import raw_lines_fit
from qadstream.offline.guessing.field_choice import choose_fields
from qadstream.offline.guessing.foreign import refuse_if_foreign
from qadstream.offline.guessing.notation import guess_decimal_mark, guess_time_format
from qadstream.offline.guessing.pattern_advice import pattern_cures
from qadstream.offline.guessing.request_fields import request_fields
from qadstream.offline.guessing.routes import Request, infer_routes
from qadstream.offline.recording import FIRST_CHUNKS, Recording

_PREVIEWED_LINES = 1000
_DERIVED = "route", "status_class"
_HAVE_NO_FLAG = "path_field", "status_field"
_SETTLING_FLAGS = {"value", "unit", "log_format", "pattern"}


class Guess(NamedTuple):
    layout: Layout
    tool: Tool | None
    unit: Unit | None
    """This is what the file says of its unit."""
    has_units: bool
    """Its values name their own units."""
    choices: str
    """These flags would say the same as what was worked out."""
    checks: GuessChecks | None
    """This is None where a flag has settled what the value is."""
    keys: dict[str, Any]
    """These are the keys that were given, and those that were worked out."""
    fields: list[str]
    """Its first lines have these fields."""
    request_fields: dict[str, FieldNames]

    @property
    def unit_in_use(self) -> Unit:
        return self.keys.get("unit") or self.unit or (Unit.S if self.has_units else Unit.NONE)

    @property
    def all_have_units(self) -> bool | None:
        """This is None where a bare number has a unit too, so that both sorts may be mixed."""
        return None if self.keys.get("unit") or self.unit else self.has_units

    @property
    def failed(self) -> dict[str, list[str]]:
        """The key `failed`, if the file's writer has a mark of its own for a failure."""
        mark = self.tool.failed if self.tool else self.layout.format.failed
        return {"status_class": ["5xx"], mark[0]: [mark[1]]} if mark else {}


def guess_layout(recording: Recording, given: dict[str, Any], labels: Iterable[str], *, timed: bool) -> Guess:
    """Complete the `given` keys of a log, among which may be the flag `unit`.

    Raises InputError with the flag that would settle a doubt.
    """
    with errors_in(recording.name):
        try:
            return _guess(recording, given, labels, timed=timed)
        except ValidationError as error:
            problem = explain(error)[0]
            flag = f"{flag_name(str(problem.path[0]))}: " if problem.path else ""
            raise InputError(flag + problem.message) from None


def _guess(recording: Recording, given: dict[str, Any], labels: Iterable[str], *, timed: bool) -> Guess:
    if "value" not in given and "pattern" not in given:
        refuse_if_foreign(recording.start)
    keys, lines = _without_envelope(recording, given, labels, timed=timed)
    in_envelope = fields_of_envelope(envelope := keys.get("envelope", "none"))
    in_name = kubernetes.fields_in_name(recording.path) if envelope != "none" else {}
    labels = [label for label in labels if fold(label) not in (*in_name, *in_envelope)]
    try:
        preview = _telling_preview(recording, lines, keys)
        keys, tool = choose_fields(preview, [each for each in labels if each not in _DERIVED], timed=timed)
    except NoEvidenceError as error:
        error.message += ", and for the time one named time" * (timed and error.message.endswith("...)"))
        raise error.cured_by(*pattern_cures(_more_lines(recording, keys), timed=timed)) from None
    layout = _layout(keys)
    fields = [*(layout.format.fields or preview.cells or ()), *in_envelope]

    def cells_of(names: FieldNames) -> list[str]:
        return next(_cells(recording, layout, names), [])

    found = request_fields(fields, cells_of) | {key: (keys[key],) for key in _HAVE_NO_FLAG if key in keys}
    keys |= {key: names[0] for key, names in found.items() if len(names) == 1}
    if "route" in labels and "routes" not in keys and find_field(("route",), fields) is None:
        inferred = infer_routes(map(Request, cells_of(found["path_field"])))
        keys["routes"] = (*inferred.health_checks, *inferred.patterns)
    _check_labels(_layout(keys), labels, fields if preview.cells else [])
    values = cells_of(())
    if "decimal" not in keys and layout.format.numbers_follow_locale:
        keys["decimal"] = guess_decimal_mark(values, keys.get("separator"))
    if timed and "time_format" not in keys:
        times = _cells(recording, layout, layout.time_fields)
        keys["time_format"] = guess_time_format(times, layout.time or "")
    has_units = most_cells(values, lambda cell: is_number_like(cell) and cell[-1].isalpha())
    unit = Unit.S if has_units and layout.format.adds_units else _unit(layout, tool, values)
    checks = GuessChecks(
        layout,
        unit,
        unit_is_guessed=preview.unit_is_guessed or bool(tool and tool.other_unit),
        value_is_guessed=preview.cells is not None and not tool,
        tool_is_known=bool(tool),
    )
    choices = as_flags({key: value for key, value in keys.items() if key not in given})
    layout = replace(_layout(keys), writers_marks=_writers_marks(lines))
    if not (timed or layout.time or layout.start):
        with suppress(InputError):  # The time is only shown.
            layout = replace(layout, time=choose_fields(preview, (), timed=True)[0].get("time"))
    return Guess(
        layout,
        tool,
        unit,
        has_units,
        f"{tool.name} {choices}" if tool else choices,
        checks if _SETTLING_FLAGS.isdisjoint(given) else None,
        keys,
        fields,
        found,
    )


def _without_envelope(
    recording: Recording, given: dict[str, Any], labels: Iterable[str], *, timed: bool
) -> tuple[dict[str, Any], list[str]]:
    """Returns the keys with the envelope settled, and the first lines inside it."""

    def layout_for(some: list[str]) -> Layout:
        part = Recording(recording.path, None, text="".join(f"{line}\n" for line in some))
        return _guess(part, given | {"envelope": "none"}, labels, timed=timed).layout

    text = next((text for text in recording.look_ahead() if text.strip()), "")
    if not (lines := lines_of(text)[:_PREVIEWED_LINES]):
        raise InputError("it is empty")
    keys = dict(given)
    if keys.get("envelope", "auto") == "auto" and (found := envelope_of(lines)):
        describes_lines = "envelope" not in keys and keys.keys() & {
            "pattern",
            "log_format",
            "value",
            "separator",
        }
        stays_on = (describes_lines or not found.cuts_lines) and raw_lines_fit(found, lines, layout_for)
        keys.pop("envelope", None)
        keys |= {} if stays_on else {"envelope": found.name}
    if inner := _unwrapped(lines, keys):
        return keys, inner
    name = keys["envelope"]
    raise InputError(f"it starts with no whole line in the envelope {name}; give another --envelope")


def _unwrapped(lines: list[str], keys: dict[str, Any]) -> list[str]:
    return Unwrapper(keys.get("envelope", "none"), LONGEST_LINE).unwrap(lines, Rejections()).lines


def _more_lines(recording: Recording, keys: dict[str, Any]) -> list[str]:
    return _unwrapped(lines_of("".join(islice(recording.look_ahead(), FIRST_CHUNKS))), keys)


def _telling_preview(recording: Recording, lines: list[str], keys: dict[str, Any]) -> Preview:
    preview = _preview(lines, keys)
    if _shows_a_latency(preview) or "value" in keys:
        return preview
    later = (_preview(some, keys) for some in _past_the_messages(recording, keys, preview))
    return next(filter(_shows_a_latency, later), preview)


def _shows_a_latency(preview: Preview) -> bool:
    return preview.cells is None or bool(tool_with(preview.cells)) or any(map(means_latency, preview.cells))


def _past_the_messages(recording: Recording, keys: dict[str, Any], first: Preview) -> Iterator[list[str]]:
    """Yields other lines to judge by, since a program's messages may outnumber its first requests."""
    if first.is_table and any(most_cells(cells, is_number_like) for cells in (first.cells or {}).values()):
        return
    lines = _more_lines(recording, keys)
    objects = [line for line in lines if line.startswith('{"') and line.rstrip().endswith("}")]
    starts = range(_PREVIEWED_LINES, len(lines), _PREVIEWED_LINES)
    for some in (objects[:_PREVIEWED_LINES], *(lines[at : at + _PREVIEWED_LINES] for at in starts)):
        if len(some) > 1 and _guess_format(some, keys) is not FALLBACK:
            yield some


def _preview(lines: list[str], given: dict[str, Any]) -> Preview:
    """Settle the format, and have it look at the lines."""
    kind = FORMATS[given["format"]] if "format" in given else _guess_format(lines, given)
    keys = given | {"format": kind.name}
    for option in kind.options:
        if option.name in keys and not option.is_list:
            try:
                keys[option.name] = option.check(keys[option.name])
            except ValueError as error:
                raise InputError(f"{flag_name(option.name)}: {error}") from None
    preview = kind.preview(lines, keys)
    return preview._replace(is_table=True) if given.get("format") == FALLBACK.name else preview


def _guess_format(lines: list[str], given: dict[str, Any]) -> type[Format]:
    meant = (kind for kind in FORMATS.values() if kind.is_meant_by(given))
    recognised = (kind for kind in FORMATS.values() if kind.recognises(lines))
    return next(chain(meant, recognised), FALLBACK)


def _writers_marks(lines: list[str]) -> tuple[str, ...]:
    return next((kind.no_value for kind in FORMATS.values() if kind.no_value and kind.recognises(lines)), ())


def _layout(keys: dict[str, Any]) -> Layout:
    log = LogKeys.model_validate({key: value for key, value in keys.items() if key != "unit"})
    return log.with_unit(keys.get("unit")).layout


def _check_labels(layout: Layout, labels: Iterable[str], columns: list[str]) -> None:
    for label in labels:
        if label in _DERIVED and columns and find_field(layout.fields_behind(label), columns) is None:
            raise InputError(f"it has no column {label!r}; {suggest(label, columns)}")
        if fold(label) in kubernetes.FIELDS and layout.format.fields and layout.format.field_problem(label):
            raise InputError(
                f"it has no field {label!r}; a container's log has it, under the name that Kubernetes gave"
            )
        if problem := layout.label_problem(label, how_to_route="give --route and --by route"):
            raise InputError(problem)


def _cells(recording: Recording, layout: Layout, field: FieldNames) -> Iterator[list[str]]:
    """Yields the cells of a field, or for none the value's, from each chunk that can be looked at."""
    splitter = layout.splitter([field])
    for text in recording.look_ahead():
        if (split := splitter.split_text(text or "\n", Rejections())).lines:
            yield [cell.strip() for cell in split.columns[1 if field else 0] or () if cell.strip()]


def _unit(layout: Layout, tool: Tool | None, values: list[str]) -> Unit | None:
    if tool or layout.unit is not Unit.NONE:
        return tool.unit if tool else layout.unit
    usual, looks = USUAL_UNITS.get(fold(layout.value), (None, ""))
    return unit_in_name(layout.value) or (usual if most_cells(values, re.compile(looks).fullmatch) else None)


def as_flags(keys: Mapping[str, Any]) -> str:
    """Returns them as a shell reads them."""
    hidden = {*_HAVE_NO_FLAG, *(option.name for option in OPTIONS if option.is_list)}
    pairs = ((key, each) for key, value in keys.items() for each in (value if key == "routes" else [value]))
    return " ".join(
        f"{flag_name(key)} {_quoted(value)}" for key, value in pairs if value and key not in hidden
    )


def _quoted(value: str) -> str:
    if isinstance(value, Unit) or "'" in value:
        return shlex.quote(value)
    return "tab" if value == "\t" else f"'{value}'"
