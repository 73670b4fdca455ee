"""Works out what the flags leave open. Where a file could mean two things, it asks instead of guessing."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, compress, islice
from typing import Any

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
from qadstream.inputs.logs.formats.table import FALLBACK, FORMATS
from qadstream.inputs.logs.heuristics import is_number_like, most_cells
from qadstream.inputs.logs.layout import LONGEST_LINE, Layout
from qadstream.inputs.logs.parser import LogParser
from qadstream.inputs.logs.splitter import lines_of
from qadstream.inputs.logs.tools import USUAL_UNITS, Tool, tool_with
from qadstream.inputs.samples.batch import Batch
from qadstream.inputs.samples.rejections import Rejections
from qadstream.offline.guessing.envelope_choice import raw_lines_fit
from qadstream.offline.guessing.field_choice import choose_fields
from qadstream.offline.guessing.foreign import refuse_if_foreign
from qadstream.offline.guessing.notation import guess_decimal_mark, guess_time_format
from qadstream.offline.guessing.pattern_advice import pattern_cures
from qadstream.offline.guessing.request_fields import candidates, first_that_fits
from qadstream.offline.guessing.result import Guess
from qadstream.offline.guessing.routes import Request, infer_routes
from qadstream.offline.recording import FIRST_CHUNKS, Recording

_PREVIEWED_LINES = 1000
_DERIVED = "route", "status_class"
_VALUE = ("",)
_DESCRIBING_FLAGS = {"value", "separator", "log_format", "pattern"}
_SETTLING_FLAGS = {"value", "unit", "log_format", "pattern"}


def guess_layout(recording: Recording, given: dict[str, Any], labels: Iterable[str], *, timed: bool) -> Guess:
    """Complete the `given` keys of a log, among which may be the flags `unit` and `where`.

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
        cures = [*error.cures, *pattern_cures(_more_lines(recording, keys), timed=timed)]
        error.cures = sorted(cures, key=lambda each: each.get("value", "").isdecimal())
        raise
    layout = _layout(keys)
    fields = [*(layout.format.fields or preview.cells or ()), *in_envelope]
    choices = candidates(fields, keys)
    cells = defaultdict(list, next(_cells(recording, layout, [*chain(*choices.values())]), {}))
    found = {key: first_that_fits(key, each, cells) for key, each in choices.items()}
    keys |= {key: names[0] for key, names in found.items() if len(names) == 1}
    if "route" in labels and "routes" not in keys and find_field(("route",), fields) is None:
        inferred = infer_routes(map(Request, cells[found["path_field"]]))
        keys["routes"] = (*inferred.health_checks, *inferred.patterns)
    _check_labels(_layout(keys), labels, fields if preview.cells else [])
    if "decimal" not in keys and layout.format.numbers_follow_locale:
        keys["decimal"] = guess_decimal_mark(cells[_VALUE], keys.get("separator"))
    if timed and "time_format" not in keys:
        times = (each[layout.time_fields] for each in _cells(recording, layout, [layout.time_fields]))
        keys["time_format"] = guess_time_format(times, layout.time or "")
    layout = replace(_layout(keys), writers_marks=_writers_marks(lines))
    if not (timed or layout.time or layout.start):
        with suppress(InputError):  # The time is only shown.
            layout = replace(layout, time=choose_fields(preview, (), timed=True)[0].get("time"))
    unit, all_have_units = _unit(layout, tool, keys.get("unit"), cells[_VALUE])
    is_settled, first = not _SETTLING_FLAGS.isdisjoint(given), _first_samples(recording, layout, unit, keys)
    return Guess(layout, tool, unit, all_have_units, keys, preview, fields, found, is_settled, *first)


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
        describes_lines = "envelope" not in keys and not _DESCRIBING_FLAGS.isdisjoint(keys)
        stays_on = (describes_lines or not found.cuts_lines) and raw_lines_fit(found, lines, layout_for)
        keys.pop("envelope", None)
        keys |= {} if stays_on else {"envelope": found.name}
    if inner := _unwrapped(lines, keys):
        return keys, inner
    name = keys["envelope"]
    raise InputError(f"it starts with no whole line in the envelope {name}; give another --envelope")


def _unwrapped(lines: list[str], keys: dict[str, Any]) -> list[str]:
    """Where several services share a file, only the lines of those that `where` chooses are returned."""
    unwrapper = Unwrapper(keys.get("envelope", "none"), LONGEST_LINE)
    (inner, heads), fields = unwrapper.unwrap(lines, Rejections()), fields_of_envelope(keys.get("envelope"))
    where = [(fields.index(name) + 1, each) for name, each in keys.get("where", {}).items() if name in fields]
    is_chosen = (head and all(head.split("\t")[at] in each for at, each in where) for head in heads)
    return list(compress(inner, is_chosen)) or inner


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
    log = LogKeys.model_validate({key: value for key, value in keys.items() if key not in ("unit", "where")})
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


def _cells(
    recording: Recording, layout: Layout, wanted: list[FieldNames]
) -> Iterator[dict[FieldNames, list[str]]]:
    """Yields the filled cells of the value and of other fields, from each chunk that can be looked at."""
    splitter = layout.splitter(wanted)
    for text in filter(None, recording.look_ahead()):
        if (split := splitter.split_text(text, Rejections())).lines:
            filled = (list(filter(None, map(str.strip, each or ()))) for each in split.columns)
            yield dict(zip([_VALUE, *wanted], filled, strict=True))


def _unit(
    layout: Layout, tool: Tool | None, given: Unit | None, values: list[str]
) -> tuple[Unit, bool | None]:
    """Returns the unit, and if only the values can tell it, whether they do."""
    have_units = most_cells(values, lambda cell: is_number_like(cell) and cell[-1].isalpha())
    own = Unit.S if have_units and layout.format.adds_units else layout.unit
    usual, looks = USUAL_UNITS.get(fold(layout.value), (None, ""))
    by_name = unit_in_name(layout.value) or (
        usual if most_cells(values, re.compile(looks).fullmatch) else None
    )
    unit = given or (tool.unit if tool else by_name if own is Unit.NONE else own)
    return (unit, None) if unit else (Unit.S if have_units else Unit.NONE, have_units)


def _first_samples(
    recording: Recording, layout: Layout, unit: Unit, keys: dict[str, Any]
) -> tuple[Batch, str]:
    where = keys.get("where", {})
    parser = LogParser(layout, {*where, "status_class"} - {"metric"}, path=recording.path)
    parser.example_where, texts = where, filter(None, islice(recording.look_ahead(), FIRST_CHUNKS))
    batches = (batch.pick(batch.where(where)) for batch in (parser.parse(text, "optional") for text in texts))
    first = Batch.join([Batch(), *islice(filter(len, batches), 2)])
    return first, parser.example.words(unit) if parser.example else ""
