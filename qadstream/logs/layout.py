"""How one log's lines become samples: its envelope, its format, and which field is which."""

from collections.abc import Sequence
from dataclasses import dataclass

from qadstream.logs.envelopes.base import Envelope
from qadstream.logs.fields import NAME_FIELDS, PATH_FIELDS, STATUS_FIELDS, FieldNames, fold
from qadstream.logs.formats.base import Format
from qadstream.logs.splitter import NO_LINES, SplitLines, Splitter, without_blanks
from qadstream.samples.rejections import Rejections
from qadstream.suggestions import suggest
from qadstream.units import Unit


@dataclass(frozen=True)
class Layout:
    """`config.log_keys` makes one from YAML or from flags, and says what each key means."""

    envelope: type[Envelope] | None
    format: Format
    value: str
    time: str | None
    time_format: str | None
    name: str | None
    routes: tuple[str, ...]
    path_field: str | None
    status_field: str | None
    decimal: str | None

    @property
    def unit(self) -> Unit:
        return self.format.unit_of(self.value)

    @property
    def time_fields(self) -> FieldNames:
        return (self.time,) if self.time else self.format.time_fields

    @property
    def name_fields(self) -> FieldNames:
        return (self.name,) if self.name else NAME_FIELDS

    def fields_behind(self, label: str) -> FieldNames:
        """The field from which a label's value comes."""
        if label == "route" and self.routes:
            return (self.path_field,) if self.path_field else PATH_FIELDS
        if label == "status_class":
            return (self.status_field,) if self.status_field else STATUS_FIELDS
        return (label,)

    def label_problem(self, label: str) -> str | None:
        """Why no sample can have this label, if that is known."""
        raw_paths = self.format.raw_paths
        fields = [field for field in self.format.fields if field not in raw_paths]
        lacks_routes = label == "route" and not self.routes and "route" not in fields
        if label in raw_paths or (raw_paths and lacks_routes):
            return "paths become labels only through routes, such as /users/{id}; list them, and use 'route'"
        known = [*fields, "metric", "status_class", *(["route"] if self.routes else [])]
        if fields and fold(label) not in map(fold, known):
            return f"the source has no field {label!r}; {suggest(label, known)}"
        return None

    def splitter(self, others: Sequence[FieldNames]) -> Splitter:
        """One file's splitter, for the value and then the other fields."""
        splitter = self.format.splitter([(self.value,), *others])
        return _Unwrapping(self.envelope(), splitter) if self.envelope else splitter


@dataclass(frozen=True)
class _Unwrapping:
    envelope: Envelope
    inner: Splitter

    def split(self, lines: list[str], rejections: Rejections) -> SplitLines:
        unwrapped = without_blanks(self.envelope.unwrap(lines, rejections))
        # Lines that were all partial must not pass for the end of the file.
        return self.inner.split(unwrapped, rejections) if unwrapped or not lines else NO_LINES
