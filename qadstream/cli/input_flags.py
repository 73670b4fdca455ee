"""The INPUT flags of `stats`, `compare`, `replay` and `init`."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from qadstream.base.units import Unit
from qadstream.cli.common import Parsed
from qadstream.config.labels import parse_grouping
from qadstream.config.log_keys import LogKeys
from qadstream.inputs.logs.envelopes.table import ENVELOPE_CHOICES
from qadstream.inputs.logs.formats.base import Option, flag_name
from qadstream.inputs.logs.formats.table import FORMATS, OPTIONS
from qadstream.inputs.samples.keys import label_name
from qadstream.offline import traces

F = TypeVar("F", bound=Callable[..., Any])


def _condition(text: str) -> tuple[str, str]:
    field, equals, value = text.partition("=")
    if not (field and equals):
        raise ValueError(f"{text!r} is not FIELD=VALUE")
    return label_name(field.strip()), value


CONDITION = Parsed("FIELD=VALUE", _condition)


def _choice(*choices: str) -> click.Choice[str]:
    return click.Choice(choices, case_sensitive=False)


def _flag_for(option: Option) -> Callable[[F], F]:
    return click.option(flag_name(option.name), metavar=option.metavar, help=option.help)


_FLAGS = (
    click.argument("files", nargs=-1),
    click.option(
        "--format",
        type=_choice(*sorted([*FORMATS, traces.FORMAT])),
        help="By default it is worked out, like all below.",
    ),
    click.option("--envelope", type=_choice(*ENVELOPE_CHOICES), help="What is wrapped around each line."),
    *(_flag_for(option) for option in OPTIONS if not option.is_list),
    click.option("--value", metavar="FIELD", help="The field with the samples."),
    click.option("--start", metavar="FIELD", help="The field with each request's start. --value is its end."),
    click.option("--time", metavar="FIELD", help="The field with each row's time."),
    click.option("--time-format", help="s, ms, us, ns, excel, day-first, month-first or a strptime pattern."),
    click.option("--unit", type=_choice(*(unit.value for unit in Unit)), help="The unit of bare numbers."),
    click.option("--by", metavar="FIELD", multiple=True, help="One series for each value of this field."),
    click.option("--where", type=CONDITION, multiple=True, help="Keep only such rows."),
    click.option("--route", "routes", multiple=True, help="A pattern such as /users/{id}, for --by route."),
    click.option("--decimal", type=_choice("point", "comma"), help="The decimal mark."),
    click.option("--encoding", help="For a file that is not Unicode, such as cp1252."),
)


def input_flags(command: F) -> F:
    for flag in reversed(_FLAGS):
        command = flag(command)
    return command


def log_keys(flags: dict[str, Any]) -> dict[str, Any]:
    """Returns the flags that are given, and that are also keys of a `file` source."""
    return {key: value for key, value in flags.items() if value and key in LogKeys.model_fields}


def check_fit_for_traces(flags: dict[str, Any]) -> None:
    for key in log_keys(flags).keys() - {"format", "routes", "encoding"}:
        raise click.UsageError(f"{flag_name(key)} describes a log, and these are traces; leave it out")


def conditions(flags: dict[str, Any], flag: str = "where") -> dict[str, list[str]]:
    """Returns the values that a flag such as --where gives for each field."""
    values: dict[str, list[str]] = {}
    for label, value in flags[flag]:
        values.setdefault(label, []).append(value)
    return values


def groupings(flags: dict[str, Any]) -> list[tuple[str, str]]:
    """Returns each field of --by as its label and its name in the output."""
    return list(map(_grouping, flags["by"]))


def _grouping(entry: str) -> tuple[str, str]:
    """Nothing here goes to Prometheus, so a name that it would refuse gets a stand-in, not an error."""
    try:
        return parse_grouping(entry)
    except ValueError:
        label = label_name(entry.strip())
        return label, "label_" + label.encode("punycode").decode().strip("-")
