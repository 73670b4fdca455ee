"""The keys that tune a monitor's anomaly rules."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import Field, create_model

from qadstream.config.fields import Amount, Duration, Section, parse_number, scalar, written_as
from qadstream.detect.detector import Kind
from qadstream.detect.kinds import KINDS
from qadstream.detect.paging import primary_kinds

_OFF = ("off", "false", "no")
_ON = ("on", "true", "yes")
_WITH_KEYS = [each for each in KINDS.values() if each.help]


def _parse_factor(text: str) -> float | None:
    if text.lower() in _OFF:
        return None
    if (factor := parse_number(text)) <= 1:
        raise ValueError(f"{text} would fire all the time; give a factor above 1, such as 1.5, or off")
    return factor


def _parse_switch(text: str) -> bool:
    if text.lower() not in _ON + _OFF:
        raise ValueError(f"{text} is neither on nor off; to page on less, set ignore_below or floor")
    return text.lower() in _ON


Switch = Annotated[bool, scalar(_parse_switch), written_as("boolean", "string")]
Factor = Annotated[float | None, scalar(_parse_factor), written_as("number", "boolean", "string")]


class _SharedKeys(Section):
    """The keys that tune every kind of anomaly. Each kind adds a key of its own."""

    ignore_below: Amount = 0.0
    """Requests this quick never count as slow."""
    sustain: Annotated[Duration | None, Field(alias="for")] = None
    """How long a change must last to fire, and a recovery to resolve. By default a fifth of the window."""
    baseline: Duration | None = None
    """How far back the baseline of dispersion_up and median_up looks. By default 12 windows."""
    warm_up: Duration | None = None
    """How long a series is watched first. By default 1.5 windows for pages, else half of `baseline`."""
    accept_after: Duration | None = None
    """When a change is the new normal. By default 1d for degraded, else 2h; or 24 windows if longer."""

    def kinds(self, monitor: object) -> dict[str, float]:
        """Returns each kind that is on for a monitor, with its factor or True."""
        possible = (name for name, kind in KINDS.items() if not kind.needs or getattr(monitor, kind.needs))
        return {name: choice for name in possible if (choice := self._choice(name))}

    def warnings(self) -> Iterator[str]:
        """Yields a warning for each page that is off although its own key does not say so."""
        for name in primary_kinds(KINDS):
            if (follows := KINDS[name].follows) and getattr(self, name) is None and not self._choice(name):
                yield (
                    f"with {' and '.join(follows)} off, {name} is off too and will not page; "
                    f"add '{name}: on' to keep it, or write 'anomalies: off' if that is meant"
                )

    def _choice(self, name: str) -> float | None:
        given: float | None = getattr(self, name, None)
        if given is None and not KINDS[name].factor:
            return any(map(self._choice, KINDS[name].follows)) or not KINDS[name].follows
        return given


def _key_for(kind: Kind) -> Any:
    """Returns a type and a default, which is how `create_model` takes a field."""
    return Factor if kind.factor else Switch | None, Field(kind.factor, description=kind.help)


Anomalies = create_model("Anomalies", __base__=_SharedKeys, **{k.name: _key_for(k) for k in _WITH_KEYS})


def switch_alone(value: Any) -> Any:
    """Read `anomalies: off` and `anomalies: on`."""
    if not isinstance(value, str | bool):
        return value
    if str(value).lower() not in _ON + _OFF:
        raise ValueError("write off, or keys such as {dispersion_up: 1.5, for: 2m}")
    return {} if str(value).lower() in _ON else {each.name: "off" for each in _WITH_KEYS}
