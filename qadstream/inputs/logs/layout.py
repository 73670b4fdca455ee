"""How one log's lines become samples: its envelope, its format, and which field is which."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from qadstream.base.text import suggest
from qadstream.base.units import Unit
from qadstream.inputs.logs.deriving import DerivingSplitter
from qadstream.inputs.logs.envelopes import kubernetes
from qadstream.inputs.logs.envelopes.table import fields_of_envelope
from qadstream.inputs.logs.envelopes.unwrapper import Unwrapper
from qadstream.inputs.logs.fields import NAME_FIELDS, PATH_FIELDS, FieldNames, fold, unit_in_name
from qadstream.inputs.logs.formats.base import Format
from qadstream.inputs.logs.heuristics import is_number_like
from qadstream.inputs.logs.splitter import ParserState, Splitter
from qadstream.inputs.logs.times import time_between
from qadstream.inputs.logs.unwrapping import UnwrappingSplitter
from qadstream.inputs.samples.outcomes import STATUS_FIELDS
from qadstream.inputs.samples.rejections import Rejections

LONGEST_LINE = 1 << 20
"""This bounds a line of a finished file, where no limits.line applies."""


@dataclass(frozen=True)
class Layout:
    """`config.log_keys` makes one from YAML or from flags, and says what each key means."""

    envelope: str | None
    format: Format
    value: str
    start: str | None
    time: str | None
    time_format: str | None
    name: str | None
    routes: tuple[str, ...]
    path_field: str | None
    status_field: str | None
    decimal: str | None
    writers_marks: tuple[str, ...] = ()
    """These mean "no value", where a known log is read by column or by pattern instead of its own format."""

    @property
    def unit(self) -> Unit:
        return (unit_in_name(self.value) or Unit.S) if self.start else self.format.unit_of(self.value)

    @property
    def time_fields(self) -> FieldNames:
        usual = tuple(name for name in self.format.time_fields if fold(name) != fold(self.value))
        return (self.time,) if self.time else (self.value,) if self.start else usual

    @property
    def name_fields(self) -> FieldNames:
        return (self.name,) if self.name else NAME_FIELDS

    def fields_behind(self, label: str) -> FieldNames:
        """Returns the field from which a label's value comes."""
        if label == "route" and self.routes:
            return (self.path_field,) if self.path_field else PATH_FIELDS
        if label == "status_class":
            return (self.status_field,) if self.status_field else STATUS_FIELDS
        return (label,)

    def fields_in_use(self, labels: Iterable[str]) -> list[FieldNames]:
        """Returns the fields that are read beside the value: the time, the name, and then each label's."""
        return [self.time_fields, self.name_fields, *map(self.fields_behind, labels)]

    def label_problem(self, label: str, how_to_route: str = "list them, and use 'route'") -> str | None:
        """Returns why no sample can have this label, if that is known."""
        raw_paths = self.format.raw_paths
        fields = [field for field in self.format.fields if field not in raw_paths]
        lacks_routes = label == "route" and not self.routes and "route" not in fields
        if label in raw_paths or (raw_paths and lacks_routes):
            return f"paths become labels only through routes, such as /users/{{id}}; {how_to_route}"
        known = [*fields, "metric", "status_class", *(["route"] if self.routes else [])]
        known += (*kubernetes.FIELDS, *fields_of_envelope(self.envelope)) if self.envelope else ()
        if fields and fold(label) not in map(fold, known):
            if fold(label) in kubernetes.FIELDS:
                return f"the source has no field {label!r}; a container's log has it, with 'envelope: auto'"
            return f"the source has no field {label!r}; {suggest(label, known)}"
        return None

    def splitter(self, others: Sequence[FieldNames], path: str = "", longest: int = LONGEST_LINE) -> Splitter:
        """Returns the splitter of the file at `path`, for the value and then the other fields."""
        wanted = [(self.value,), *others]
        time_column = 1 + others.index(self.time_fields) if self.time_fields in others else None
        between = partial(
            time_between, time_format=self.time_format, unit=self.format.given_unit or self.unit
        )
        takes_no_date = "%" in (self.time_format or "") and "%d" not in (self.time_format or "")
        to_join = None if takes_no_date else time_column
        splitter = DerivingSplitter(self.format.splitter, wanted, to_join, self.start, between)
        if not self.envelope:
            return splitter
        names = ["", *(fold(each[0]) if each else "" for each in others)]
        names = ["time" if at == time_column else name for at, name in enumerate(names)]
        unwrapper, in_name = Unwrapper(self.envelope, longest), kubernetes.fields_in_name(path)
        return UnwrappingSplitter(unwrapper, splitter, names, in_name, replace(self, envelope=None).fits)

    def fits(self, lines: list[str], state: ParserState) -> bool:
        """Whether any of the lines gives a value."""
        (splitter := self.splitter([])).restore(state)
        split = splitter.split(lines, Rejections())
        return bool(split.lines) and any(map(is_number_like, split.columns[0] or ()))
