"""How the lines of a file become samples. The same keys serve a `file` source and the flags of `stats`."""

import codecs
import re
from typing import Annotated, Literal, Self

from pydantic import field_validator, model_validator

from qadstream.config.fields import AnyCase, OneOrMore, Section, Text
from qadstream.config.log_patterns import HAPROXY, HAPROXY_ALIASES, NGINX_TIMERS, nginx_pattern
from qadstream.samples.labels import label_name
from qadstream.suggestions import suggest
from qadstream.units import Unit

Format = Literal["csv", "json", "regex", "nginx", "haproxy"]
TIME_FORMATS = ("s", "ms", "us", "ns", "excel", "day-first", "month-first")

_RAW_PATHS = frozenset({"path", "request", "request_uri", "uri"})
_KEY_FORMATS = {"pattern": "regex", "log_format": "nginx", "separator": "csv", "columns": "csv"}


def fold(name: str) -> str:
    """A field's name with letter case and punctuation made plain.

    >>> fold(" Request.URI ")
    'request_uri'
    """
    return label_name(name.strip()).casefold()


class Layout(Section):
    format: Annotated[Format, AnyCase]
    """How a line is laid out."""
    pattern: Text | None = None
    """For regex: a regular expression whose named groups are the fields."""
    log_format: Text | None = None
    """For nginx: the log_format string or the whole directive."""
    value: Text | None = None
    """The field that holds the sample. By default request_time, HAProxy's total time, or `value`."""
    time: Text | None = None
    """The field that holds a line's own time."""
    time_format: Text | None = None
    """s, ms, us, ns, excel, day-first, month-first or a strptime pattern, for times that are ambiguous."""
    name: Text | None = None
    """The field that holds the sample's name. By default metric_name, metric or name."""
    routes: OneOrMore[Text] = ()
    """Patterns such as /users/{id}, which turn the request's path into the label `route`."""
    path_field: Text | None = None
    """The field that holds the request's path, if it has an unusual name."""
    status_field: Text | None = None
    """The field behind the label `status_class`, if it has an unusual name."""
    separator: Text | None = None
    """For csv. By default it is found from the header."""
    columns: OneOrMore[Text] = ()
    """For csv with no header: the columns' names."""
    decimal: Annotated[Literal["point", "comma"] | None, AnyCase] = None
    """The decimal mark. Giving it also allows thousands to be grouped."""
    encoding: Text = "utf-8"
    """The file's encoding."""

    @property
    def native_unit(self) -> Unit:
        if self.format == "nginx":
            return Unit.S if self.value_field.endswith("_time") else Unit.NONE
        return Unit.MS if self.format == "haproxy" and self.value_field != "bytes" else Unit.NONE

    @property
    def regex(self) -> re.Pattern[str] | None:
        """The pattern of a line, for the formats that have one."""
        if self.format == "nginx":
            return nginx_pattern(self.log_format or "")
        if self.format == "regex":
            return re.compile(self.pattern or "")
        return HAPROXY if self.format == "haproxy" else None

    @property
    def value_field(self) -> str:
        if self.format == "haproxy":
            return HAPROXY_ALIASES.get(self.value or "Tt", self.value or "")
        if self.format == "nginx" and (regex := self.regex):
            timer = next((name for name in NGINX_TIMERS if name in regex.groupindex), "")
            return (self.value or timer).removeprefix("$")
        return self.value or "value"

    def label_problem(self, label: str) -> str | None:
        """Why no sample can have this label, if that is known."""
        regex = self.regex
        fields = list(regex.groupindex if regex else self.columns)
        if self.format in ("nginx", "haproxy"):
            if label in _RAW_PATHS or (label == "route" and not self.routes and "route" not in fields):
                return (
                    "paths become labels only through routes, such as /users/{id}; list them, and use 'route'"
                )
            fields = [field for field in fields if field not in _RAW_PATHS]
        known = [*fields, "metric", "status_class", *(["route"] if self.routes else [])]
        if fields and fold(label) not in map(fold, known):
            return f"the source has no field {label!r}; {suggest(label, known)}"
        return None

    @field_validator("pattern")
    @classmethod
    def _compiles(cls, pattern: str) -> str:
        try:
            re.compile(pattern)
        except (re.error, OverflowError) as error:
            raise ValueError(
                f"not a regular expression: {error}; a group is written (?P<value>...)"
            ) from None
        return pattern

    @field_validator("routes")
    @classmethod
    def _are_paths(cls, routes: tuple[str, ...]) -> tuple[str, ...]:
        if bad := [route for route in routes if not route.startswith("/")]:
            raise ValueError(f"{bad[0]!r} must start with '/', as in /users/{{id}}")
        return routes

    @field_validator("separator")
    @classmethod
    def _is_one_character(cls, separator: str) -> str:
        separator = "\t" if separator in ("tab", r"\t") else separator
        if len(separator) != 1 or separator in '"\r\n':
            raise ValueError("give one character, such as ';', or 'tab'")
        return separator

    @field_validator("time_format")
    @classmethod
    def _is_a_time_format(cls, time_format: str) -> str:
        if time_format not in TIME_FORMATS and "%" not in time_format:
            raise ValueError(f"{suggest(time_format, TIME_FORMATS)}, or a pattern such as '%d.%m.%Y %H:%M'")
        return time_format

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, encoding: str) -> str:
        try:
            "a".encode(encoding)
        except (LookupError, ValueError):
            raise ValueError(f"unknown encoding {encoding!r}; try utf-8, cp1252 or latin-1") from None
        return codecs.lookup(encoding).name

    @model_validator(mode="after")
    def _fits_its_format(self) -> Self:
        for key, owner in _KEY_FORMATS.items():
            if getattr(self, key) and self.format != owner:
                raise ValueError(f"'{key}' is for the format {owner}, not {self.format}; remove one of them")
        if self.format == "regex" and not self.pattern:
            raise ValueError(r"the format regex needs a pattern, such as 'rt=(?P<value>\S+)'")
        if self.format == "nginx" and not self.log_format:
            raise ValueError("the format nginx needs a log_format; paste it from nginx.conf")
        if not self.value_field:
            raise ValueError(
                "this log_format records no time taken; add $request_time to it, here and in nginx"
            )
        if regex := self.regex:
            named = (self.value_field, self.time, self.name, self.path_field, self.status_field)
            for field in filter(None, named):
                if fold(field) not in map(fold, regex.groupindex):
                    cure = suggest(field, regex.groupindex) if regex.groupindex else f"add (?P<{field}>...)"
                    raise ValueError(f"a line has no field {field!r}; {cure}")
        return self
