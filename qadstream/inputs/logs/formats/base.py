"""What every format declares."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Sequence
from typing import Any, ClassVar, NamedTuple

from qadstream.base.errors import InputError
from qadstream.base.units import Unit
from qadstream.inputs.logs.fields import TIME_FIELDS, FieldNames
from qadstream.inputs.logs.splitter import Splitter
from qadstream.inputs.samples.rejections import Rejections


class Option(NamedTuple):
    name: str
    help: str
    check: Callable[[str], str] = str
    """This returns the value to keep, or raises a ValueError that says what to write."""
    if_missing: str | None = None
    """This makes the option required, and ends the message "the format X needs"."""
    is_list: bool = False
    """A list has no flag."""
    metavar: str | None = None


def flag_name(key: str) -> str:
    return "--route" if key == "routes" else f"--{key.replace('_', '-')}"


CellsByField = dict[str, list[str]]

ONLY_A_HEADER = "it has only a header, and no rows; try again once a request has been written to it"


class NoEvidenceError(InputError):
    """Nothing shows which part of a line is a latency, so a pattern may be the cure."""


class Docs(NamedTuple):
    """A format's row in docs/logs.md, in Markdown."""

    needs: str
    sample: str = "`value`"


class Preview(NamedTuple):
    """What a file's first lines show."""

    keys: dict[str, Any]
    """These are the keys that were given, and those that the lines have settled."""
    cells: CellsByField | None = None
    """Only a file that names its own fields has these. The value and the time are chosen among them."""
    repeated: Container[str] = ()
    """Several fields have each of these folded names."""
    is_table: bool = True
    """Its rows are plainly data, not messages, so a lone field of numbers may be taken for the value."""
    unit_is_guessed: bool = False


class Format(ABC):
    """It is made with its `options` as keyword arguments, and raises ValueError if they will not do."""

    name: ClassVar[str]
    """Users write this under the key `format`."""
    docs: ClassVar[Docs]
    options: ClassVar[tuple[Option, ...]] = ()
    default_value: ClassVar[str] = "value"
    no_value: ClassVar[tuple[str, ...]] = ()
    """These mark a line that holds no sample, as an empty cell and `-` do in any format."""
    time_fields: ClassVar[FieldNames] = TIME_FIELDS
    """A line's own time is in one of these, unless the key `time` says otherwise."""
    raw_paths: ClassVar[tuple[str, ...]] = ()
    """These hold a request's path. They would make a series for each URL, so only `routes` may use them."""
    has_header: ClassVar[bool] = False
    """A splitter must see the start of a file before it can split the rest."""
    header_mark: ClassVar[str] = ""
    """If a later header replaces the first, each starts with this."""
    if_no_values: ClassVar[str] = "check which field holds the latency"
    """This is the cure for a file whose lines all fit, though none has a value."""
    kept_apart_by: ClassVar[str | None] = None
    """This field says what each line measures. `stats` and `replay` never pool lines that differ in it."""
    failed: ClassVar[tuple[str, str] | None] = None
    """This field has this value in a failed request, which need not have a 5xx."""
    takes_any_prefix: ClassVar[bool] = False
    """It would take an envelope for a prefix, and so read a part of a line as if it were whole."""
    numbers_follow_locale: ClassVar[bool] = True
    """Its writer may use a decimal comma, or group thousands."""
    text_follows_locale: ClassVar[bool] = False
    """A label that is not UTF-8 means that the file has another encoding, not that one line is bad."""
    adds_units: ClassVar[bool] = False
    """Its splitter puts "s" after a value that it takes for seconds, unless there is a `given_unit`."""
    other_unit: ClassVar[tuple[Unit, str] | None] = None
    """Some programs that write this format have this unit in place of its usual one. The text says which."""

    given_unit: Unit | None = None
    fields: Sequence[str] = ()
    """This lists every field of a line, if they are known before a file is read."""
    flaw: str | None = None
    """This says why no line can fit, with the cure. It is only a warning, so that other sources still run."""

    @classmethod
    def is_meant_by(cls, given: dict[str, Any]) -> bool:
        """Whether these flags choose this format, whatever the file looks like."""
        return any(option.if_missing and option.name in given for option in cls.options)

    @classmethod
    def recognises(cls, lines: list[str]) -> bool:
        """Whether a file that starts with these lines is in this format."""
        return False

    @classmethod
    def preview(cls, lines: list[str], given: dict[str, Any]) -> Preview:
        """Work out the options that are not given. Raises InputError with the flag that settles a doubt.

        Beside the keys of a source, `given` may hold the flag `unit`.
        """
        return Preview(given)

    @staticmethod
    def fields_of(line: str) -> dict[str, str]:
        """Returns the fields that a line names by itself, with their texts."""
        return {}

    def value_field(self, chosen: str | None) -> str:
        """Returns the field with the samples, given the key `value`. Raises ValueError if there is none."""
        return chosen or self.default_value

    def unit_of(self, field: str) -> Unit:
        """Returns the unit of the field's bare numbers."""
        return Unit.NONE

    def field_problem(self, field: str) -> str | None:
        """Returns why a key cannot name this field, if that is certain."""
        return None

    def ambiguity(self, wanted: Sequence[FieldNames]) -> str | None:
        """Returns why a line could fit in two ways that differ in one of these fields, and the cure."""
        return None

    def requests_lost(self, text: str, fitted: int, rejections: Rejections) -> int:
        """Returns how many of the lines of `text` that did not fit look like requests all the same."""
        return 0

    @abstractmethod
    def splitter(self, wanted: Sequence[FieldNames]) -> Splitter:
        """Returns one file's splitter. The first of the wanted fields is the value."""
