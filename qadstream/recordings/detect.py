"""Works out what the flags leave open. Where a file could mean two things, it asks instead of guessing."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from pydantic import ValidationError

from qadstream.config.load import explain
from qadstream.config.log_keys import LogKeys
from qadstream.errors import InputError
from qadstream.logs.envelopes.table import ENVELOPES
from qadstream.logs.fields import FieldNames
from qadstream.logs.formats.base import Format, Preview
from qadstream.logs.formats.table import FALLBACK, FORMATS
from qadstream.logs.layout import Layout
from qadstream.logs.looks import is_number_like, most_cells
from qadstream.logs.option import flag_name
from qadstream.logs.splitter import without_blanks
from qadstream.logs.table_options import OPTIONS
from qadstream.logs.tools import Tool
from qadstream.recordings.decimal_mark import guess_decimal_mark
from qadstream.recordings.field_choice import choose_fields
from qadstream.recordings.recording import Recording
from qadstream.recordings.time_format import guess_time_format
from qadstream.recordings.unit_names import unit_in_name
from qadstream.samples.rejections import Rejections
from qadstream.units import Unit

_PREVIEWED_LINES = 1000


class Findings(NamedTuple):
    layout: Layout
    tool: Tool | None
    unit: Unit | None
    """What the file says of its unit."""
    has_units: bool
    """Its values name their own units."""
    choices: str
    """What was worked out, as the flags that would say the same."""


def detect(recording: Recording, given: dict[str, Any], labels: Iterable[str], *, timed: bool) -> Findings:
    """Complete the `given` keys of a log. Raises InputError with the flag that would settle a doubt."""
    try:
        return _detect(recording, given, labels, timed=timed)
    except ValidationError as error:
        problem = explain(error)[0]
        flag = f"{flag_name(str(problem.path[0]))}: " if problem.path else ""
        raise InputError(f"{recording.name}: {flag}{problem.message}") from None
    except InputError as error:
        raise InputError(f"{recording.name}: {str(error).removeprefix(recording.name + ': ')}") from None


def _detect(recording: Recording, given: dict[str, Any], labels: Iterable[str], *, timed: bool) -> Findings:
    keys, tool = choose_fields(_preview(recording, given), labels, timed=timed)
    layout = LogKeys.model_validate(keys).layout
    for label in labels:
        if problem := layout.label_problem(label):
            raise InputError(problem.replace("list them, and use 'route'", "give --route and --by route"))
    values = next(_cells(recording, layout, (layout.value,)), [])
    if "decimal" not in keys and layout.format.numbers_follow_locale:
        keys["decimal"] = guess_decimal_mark(values, keys.get("separator"))
    if timed and "time_format" not in keys:
        times = _cells(recording, layout, layout.time_fields)
        keys["time_format"] = guess_time_format(times, layout.time or "")
    has_units = most_cells(values, lambda cell: is_number_like(cell) and cell[-1].isalpha())
    choices = _as_flags({key: value for key, value in keys.items() if key not in given})
    return Findings(
        LogKeys.model_validate(keys).layout,
        tool,
        _unit(layout, tool),
        has_units,
        " ".join([tool.name, *choices] if tool else choices),
    )


def _preview(recording: Recording, given: dict[str, Any]) -> Preview:
    """Settle the envelope and the format, and have the format look at the first lines."""
    keys = dict(given)
    text = next((text for text in recording.look_ahead() if text.strip()), "")
    lines = without_blanks(text.split("\n"))[:_PREVIEWED_LINES]
    if not lines:
        raise InputError("it is empty")
    if found := next((name for name, each in ENVELOPES.items() if each.recognises(lines)), None):
        keys.setdefault("envelope", found)
    if envelope := ENVELOPES.get(keys.get("envelope", "")):
        lines = without_blanks(envelope().unwrap(lines, Rejections()))
        if not lines:
            raise InputError(f"it starts with no whole line in the envelope {envelope.name}; give --envelope")
    kind = FORMATS[keys["format"]] if "format" in keys else _guess_format(lines, keys)
    keys["format"] = kind.name
    for option in kind.options:
        if option.name in keys and not option.is_list:
            try:
                keys[option.name] = option.check(keys[option.name])
            except ValueError as error:
                raise InputError(f"{flag_name(option.name)}: {error}") from None
    return kind.preview(lines, keys)


def _guess_format(lines: list[str], given: dict[str, Any]) -> type[Format]:
    for kind in FORMATS.values():
        if any(option.if_missing and option.name in given for option in kind.options):
            return kind
    return next((kind for kind in FORMATS.values() if kind.recognises(lines)), FALLBACK)


def _cells(recording: Recording, layout: Layout, field: FieldNames) -> Iterator[list[str]]:
    """One field's cells, from each chunk that can be looked at."""
    splitter = layout.splitter([field])
    for text in recording.look_ahead():
        split = splitter.split(without_blanks(text.split("\n")), Rejections())
        if split.lines:
            yield [cell.strip() for cell in split.columns[1] or () if cell.strip()]


def _unit(layout: Layout, tool: Tool | None) -> Unit | None:
    if tool:
        return tool.unit
    return unit_in_name(layout.value) if layout.unit is Unit.NONE else layout.unit


def _as_flags(keys: dict[str, Any]) -> list[str]:
    lists = {option.name for option in OPTIONS if option.is_list}
    return [f"{flag_name(key)} {value!r}" for key, value in keys.items() if value and key not in lists]
