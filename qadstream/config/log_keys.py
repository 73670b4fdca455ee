"""The keys that describe a log. They serve a `file` source, and the flags of `stats` and `replay`."""

import codecs
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, create_model, field_validator, model_validator

from qadstream.base.text import suggest
from qadstream.base.units import Unit
from qadstream.config.fields import AnyCase, OneOrMore, Section, Text, one_of
from qadstream.inputs.logs.envelopes.table import ENVELOPE_CHOICES
from qadstream.inputs.logs.formats.base import Option
from qadstream.inputs.logs.formats.table import FORMATS, OPTIONS, formats_with
from qadstream.inputs.logs.layout import Layout
from qadstream.inputs.logs.times import TIME_FORMATS


def known_encoding(encoding: str) -> str:
    """Returns Python's own name for the encoding. Raises ValueError."""
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise ValueError(f"unknown encoding {encoding!r}; try utf-8, cp1252 or latin-1") from None
    return codecs.lookup(encoding).name


def _are_paths(routes: tuple[str, ...]) -> tuple[str, ...]:
    if bad := [route for route in routes if not route.startswith("/")]:
        raise ValueError(f"{bad[0]!r} must start with '/', as in /users/{{id}}")
    return routes


RoutePatterns = Annotated[OneOrMore[Text], AfterValidator(_are_paths)]


class _SharedKeys(Section):
    """The keys of every format."""

    envelope: Annotated[str, one_of(ENVELOPE_CHOICES), AnyCase] = "none"
    """What a container runtime or a log daemon wraps around each line."""
    format: Annotated[str, one_of(sorted(FORMATS)), AnyCase]
    """How a line is laid out."""
    value: Text | None = None
    """The field that holds the sample. By default the format's own, such as request_time, or `value`."""
    start: Text | None = None
    """The field with the time at which a request began. The sample is then `value`, its end, less this."""
    time: Text | None = None
    """The field that holds a line's own time."""
    time_format: Text | None = None
    """s, ms, us, ns, excel, day-first, month-first or a strptime pattern, for times that are ambiguous."""
    name: Text | None = None
    """The field that holds the sample's name. By default metric_name, metric or name."""
    routes: RoutePatterns = ()
    """Patterns such as /users/{id}, which turn the request's path into the label `route`."""
    path_field: Text | None = None
    """The field that holds the request's path, if it has an unusual name."""
    status_field: Text | None = None
    """The field behind the label `status_class`, if it has an unusual name."""
    decimal: Annotated[Literal["point", "comma"] | None, AnyCase] = None
    """The decimal mark. Giving it also allows thousands to be grouped."""
    encoding: Annotated[Text, AfterValidator(known_encoding)] = "utf-8"
    """The file's encoding."""

    _given_unit: Unit | None = None

    @property
    def given_unit(self) -> Unit | None:
        """A flag or a monitor has named this unit, which no format may overrule."""
        return self._given_unit

    def with_unit(self, unit: Unit | None) -> Self:
        keys = self.model_copy()
        keys._given_unit = unit
        return keys

    @property
    def layout(self) -> Layout:
        kind = FORMATS[self.format]
        line_format = kind(**{option.name: getattr(self, option.name) for option in kind.options})
        line_format.given_unit = self._given_unit
        return Layout(
            envelope=None if self.envelope == "none" else self.envelope,
            format=line_format,
            value=line_format.value_field(self.value),
            start=self.start,
            time=self.time,
            time_format=self.time_format,
            name=self.name,
            routes=self.routes,
            path_field=self.path_field,
            status_field=self.status_field,
            decimal=self.decimal,
        )

    @field_validator("time_format")
    @classmethod
    def _is_a_time_format(cls, time_format: str) -> str:
        if time_format not in TIME_FORMATS and "%" not in time_format:
            raise ValueError(f"{suggest(time_format, TIME_FORMATS)}, or a pattern such as '%d.%m.%Y %H:%M'")
        return time_format

    @model_validator(mode="after")
    def _fits_its_format(self) -> Self:
        for key in (option.name for option in OPTIONS if getattr(self, option.name)):
            if self.format not in (owners := formats_with(key)):
                owner = " or ".join(owners)
                raise ValueError(f"'{key}' is for the format {owner}, not {self.format}; remove one of them")
        for option in FORMATS[self.format].options:
            if option.if_missing and not getattr(self, option.name):
                raise ValueError(f"the format {self.format} needs {option.if_missing}")
        if self.start and not self.value:
            raise ValueError("with 'start', name the field of a request's end as 'value'")
        layout, others = self.layout, (self.start, self.time, self.name, self.path_field, self.status_field)
        for field in filter(None, (layout.value, *others)):
            if problem := layout.format.field_problem(field):
                raise ValueError(problem)
        return self


def _key_for(option: Option) -> Any:
    """Returns a type and a default, which is how `create_model` takes a field."""
    kind: Any = Annotated[Text, AfterValidator(option.check)]
    if option.is_list:
        return OneOrMore[kind], Field((), description=option.help)
    return kind | None, Field(None, description=option.help)


LogKeys = create_model("LogKeys", __base__=_SharedKeys, **{each.name: _key_for(each) for each in OPTIONS})
