"""The kinds of value in a config. Each reads text, and says how to mend it."""

import math
import os
import re
from collections.abc import Callable, Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    GetPydanticSchema,
    PlainValidator,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import core_schema

from qadstream.base.units import parse_nanoseconds
from qadstream.stats.any_order import HIGHEST_ORDER, LOWEST_ORDER

T = TypeVar("T")


class KnownKeys(tuple[str, ...]):
    """Stands in for the value of an unknown key, so that its error can suggest a known one."""


class Section(BaseModel):
    """A YAML mapping with fixed keys. A key with no value counts as absent."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _mark_unknown_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        known = KnownKeys(field.alias or name for name, field in cls.model_fields.items())
        marked = {key: value if key in known else known for key, value in data.items()}
        return {key: value for key, value in marked.items() if value is not None}


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def parse_address(text: str) -> Address:
    """Read host:port. A bare port is on loopback, and `:port` on every address.

    >>> [str(parse_address(text)) for text in ("8125", ":8125", "[::1]:8125")]
    ['127.0.0.1:8125', '0.0.0.0:8125', '[::1]:8125']
    """
    found = re.fullmatch(r"(?:(?:\[([\w:.%]+)\]|([\w.-]*)):)?([0-9]{1,5})", text, re.ASCII)
    if not found or int(found[3]) > 65535:
        raise ValueError(f"{text!r} is not an address; write host:port, such as 127.0.0.1:8125")
    host = found[1] or found[2] or ("0.0.0.0" if ":" in text else "127.0.0.1")
    return Address(host, int(found[3]))


def expand(text: str) -> str:
    """Fill in ${VAR} and ${VAR:-default} from the environment. $${ stands for ${ itself."""

    def value(found: re.Match[str]) -> str:
        escaped, name, default = found.groups()
        if escaped:
            return found[0][1:]
        if not os.environ.get(name) and default is None:
            raise ValueError(f"the variable {name} is not set; set it, or write ${{{name}:-default}}")
        return os.environ.get(name) or default

    return re.sub(r"\$(\$)?\{([A-Za-z_]\w*)(?::-([^}]*))?\}", value, text)


def parse_duration(text: str) -> float:
    """Read a positive duration into seconds."""
    nanoseconds = parse_nanoseconds(text)
    if nanoseconds is None and re.fullmatch(r"[0-9.]+", text):
        raise ValueError(f"{text} has no unit; write {text}ms, {text}s, {text}m or {text}h")
    if nanoseconds is None:
        raise ValueError(f"{text!r} is not a duration; write it like 250ms, 10s, 5m or 1h30m")
    if nanoseconds < 1e6:
        raise ValueError(f"{text} is too short; give at least 1ms")
    return nanoseconds / 1e9


def parse_duration_or_zero(text: str) -> float:
    return 0.0 if text == "0" or parse_nanoseconds(text) == 0 else parse_duration(text)


def parse_number(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{text!r} is not a number; write it like 1000 or 0.95")
    return number


def number_where(is_allowed: Callable[[float], bool], cure: str) -> Callable[[str], float]:
    def parse(text: str) -> float:
        if not is_allowed(number := parse_number(text)):
            raise ValueError(f"{text} is out of range; give {cure}")
        return number

    return parse


def _parse_count(text: str) -> int:
    number = parse_number(text)
    if not (1 <= number <= 2**53 and number.is_integer()):
        raise ValueError(f"{text} will not do; give a whole number of at least 1")
    return int(number)


_parse_order = number_where(lambda p: 0 <= p <= 1, "a share from 0 to 1, such as 0.99 for 99%")
_parse_width = number_where(lambda width: 0 < width <= 1, "a share above 0 and up to 1, such as 0.5")
_parse_scaled_order = number_where(
    lambda p: LOWEST_ORDER <= p <= HIGHEST_ORDER,
    f"{LOWEST_ORDER} to {HIGHEST_ORDER}, or use 'qad', which is unscaled",
)


def _parse_amount(text: str) -> float:
    nanoseconds = parse_nanoseconds(text)
    if nanoseconds is not None:
        return nanoseconds / 1e9
    if (number := parse_number(text)) < 0:
        raise ValueError(f"{text} is negative; give 0 or more")
    return number


def require_extra(extra: str, *modules: str) -> None:
    try:
        installed = all(map(find_spec, modules))
    except ModuleNotFoundError:
        installed = False
    if not installed:
        raise ValueError(
            f"this needs the extra '{extra}'; install again with it, as in pip install '.[{extra}]'"
        )


def scalar(parse: Callable[[str], Any]) -> PlainValidator:
    """Returns a validator of one value, which `parse` reads from its text."""

    def validate(value: Any) -> Any:
        if value is None:
            raise ValueError("the value is missing; give one, or write '' for empty text")
        if isinstance(value, dict | list):
            raise ValueError("expected one value; put quotes around text that starts with { or [")
        return parse(str(value))

    return PlainValidator(validate)


def one_of(choices: Iterable[str]) -> GetPydanticSchema:
    """Like `Literal`, for choices that come from a table."""
    return GetPydanticSchema(lambda *_: core_schema.literal_schema(list(choices)))


def written_as(*types: str) -> WithJsonSchema:
    return WithJsonSchema({"type": types[0] if len(types) == 1 else list(types)})


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _without_repeats(values: tuple[T, ...]) -> tuple[T, ...]:
    return tuple(dict.fromkeys(values))


Text = Annotated[str, scalar(str), written_as("string", "number", "boolean")]
Expanded = Annotated[str, scalar(expand), written_as("string")]
FilePath = Annotated[Path, scalar(lambda text: Path(expand(text))), written_as("string")]
Listen = Annotated[Address, scalar(lambda text: parse_address(expand(text))), written_as("string", "integer")]
Duration = Annotated[float, scalar(parse_duration), written_as("string")]
Count = Annotated[int, scalar(_parse_count), written_as("integer")]
Order = Annotated[float, scalar(_parse_order), written_as("number")]
ScaledOrder = Annotated[float, scalar(_parse_scaled_order), written_as("number")]
Width = Annotated[float, scalar(_parse_width), written_as("number")]
Amount = Annotated[float, scalar(_parse_amount), written_as("string", "number")]
OneOrMore = Annotated[tuple[T, ...], BeforeValidator(_as_list), AfterValidator(_without_repeats)]
AnyCase = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)
