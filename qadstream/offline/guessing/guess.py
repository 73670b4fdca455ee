"""Works out what the flags leave open. Where a file could mean two things, it asks instead of guessing."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any, NamedTuple

from pydantic import ValidationError

from qadstream.base.errors import InputError, errors_in
from qadstream.base.units import Unit
from qadstream.config.load import explain
from qadstream.config.log_keys import LogKeys
from qadstream.inputs.logs.envelopes import kubernetes
from qadstream.inputs.logs.envelopes.table import envelope_of
from qadstream.inputs.logs.envelopes.unwrapper import Unwrapper
from qadstream.inputs.logs.fields import FieldNames, fold, means_latency, unit_in_name
from qadstream.inputs.logs.formats.base import Format, Preview, flag_name
from qadstream.inputs.logs.formats.table import FALLBACK, FORMATS, OPTIONS
from qadstream.inputs.logs.heuristics import is_number_like, most_cells
from qadstream.inputs.logs.layout import LONGEST_LINE, Layout
from qadstream.inputs.logs.splitter import without_blanks
from qadstream.inputs.logs.tools import Tool, tool_with
from qadstream.inputs.samples.rejections import Rejections
from qadstream.offline.guessing.checks import GuessChecks
from qadstream.offline.guessing.envelope_choice import flags_fit_raw_lines
from qadstream.offline.guessing.field_choice import NoEvidenceError, choose_fields
from qadstream.offline.guessing.notation import guess_decimal_mark, guess_time_format
from qadstream.offline.guessing.pattern_advice import pattern_advice
from qadstream.offline.recording import Recording

_PREVIEWED_LINES = 1000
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
    keys, lines = _without_envelope(_first_lines(recording), given)
    preview = _preview(lines, keys)
    if not _shows_a_latency(preview) and "value" not in given:
        later = (_preview(some, keys) for some in _past_the_messages(recording, keys, preview))
        preview = next(filter(_shows_a_latency, later), preview)
    in_name = kubernetes.fields_in_name(recording.path) if keys.get("envelope", "none") != "none" else {}
    labels = [label for label in labels if fold(label) not in in_name]
    try:
        keys, tool = choose_fields(preview, labels, timed=timed)
    except NoEvidenceError as error:
        cure = "" if preview.keys["format"] == FALLBACK.name else "name one with --value, or "
        raise InputError(f"{error.message}; {cure}{pattern_advice(lines, timed=timed)}") from None
    layout = _layout(keys)
    _check_labels(layout, labels)
    values = next(_cells(recording, layout, (layout.value,)), [])
    if "decimal" not in keys and layout.format.numbers_follow_locale:
        keys["decimal"] = guess_decimal_mark(values, keys.get("separator"))
    if timed and "time_format" not in keys:
        times = _cells(recording, layout, layout.time_fields)
        keys["time_format"] = guess_time_format(times, layout.time or "")
    has_units = most_cells(values, lambda cell: is_number_like(cell) and cell[-1].isalpha())
    choices = _as_flags({key: value for key, value in keys.items() if key not in given})
    unit = _unit(layout, tool)
    checks = GuessChecks(
        layout,
        unit,
        unit_is_guessed=preview.unit_is_guessed or bool(tool and tool.unit_is_a_default),
        value_is_guessed=preview.cells is not None and not tool,
        tool_is_known=bool(tool),
    )
    return Guess(
        replace(_layout(keys), writers_marks=_writers_marks(lines)),
        tool,
        unit,
        has_units,
        " ".join([tool.name, *choices] if tool else choices),
        checks if _SETTLING_FLAGS.isdisjoint(given) else None,
        keys,
        list(layout.format.fields or preview.cells or ()),
    )


def _first_lines(recording: Recording) -> list[str]:
    text = next((text for text in recording.look_ahead() if text.strip()), "")
    if lines := without_blanks(text.split("\n"))[:_PREVIEWED_LINES]:
        return lines
    raise InputError("it is empty")


def _without_envelope(lines: list[str], given: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Returns the keys with the envelope settled, and the lines inside it."""

    def layout_for(some: list[str]) -> Layout:
        return _layout(choose_fields(_preview(some, given), (), timed=False)[0])

    keys = dict(given)
    if "envelope" not in keys and (found := envelope_of(lines)):
        describes_lines = not {"pattern", "log_format", "value", "separator"}.isdisjoint(given)
        if not (describes_lines and flags_fit_raw_lines(found, lines, layout_for)):
            keys["envelope"] = found.name
    if inner := _unwrapped(lines, keys):
        return keys, inner
    name = keys["envelope"]
    raise InputError(f"it starts with no whole line in the envelope {name}; give another --envelope")


def _unwrapped(lines: list[str], keys: dict[str, Any]) -> list[str]:
    name = keys.get("envelope", "none")
    return lines if name == "none" else Unwrapper(name, LONGEST_LINE).unwrap(lines, Rejections()).lines


def _shows_a_latency(preview: Preview) -> bool:
    return preview.cells is None or bool(tool_with(preview.cells)) or any(map(means_latency, preview.cells))


def _past_the_messages(recording: Recording, keys: dict[str, Any], first: Preview) -> Iterator[list[str]]:
    """Yields other lines to judge by, since a program's messages may outnumber its first requests."""
    if first.is_table and any(most_cells(cells, is_number_like) for cells in (first.cells or {}).values()):
        return
    lines = _unwrapped(without_blanks("".join(islice(recording.look_ahead(), 8)).split("\n")), keys)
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
    return LogKeys.model_validate({key: value for key, value in keys.items() if key != "unit"}).layout


def _check_labels(layout: Layout, labels: Iterable[str]) -> None:
    for label in labels:
        if fold(label) in kubernetes.FIELDS and layout.format.fields and layout.format.field_problem(label):
            raise InputError(
                f"it has no field {label!r}; a container's log has it, under the name that Kubernetes gave"
            )
        if problem := layout.label_problem(label, how_to_route="give --route and --by route"):
            raise InputError(problem)


def _cells(recording: Recording, layout: Layout, field: FieldNames) -> Iterator[list[str]]:
    """Yields one field's cells, from each chunk that can be looked at."""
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
