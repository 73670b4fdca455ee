"""The keys that tune a monitor's anomaly rules."""

from typing import Annotated, Any

from pydantic import Field

from qadstream.config.fields import Amount, Duration, Section, parse_number, scalar, written_as
from qadstream.detect.kinds import KINDS

_OFF = ("off", "false", "no")
_ON = ("on", "true", "yes")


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


class Anomalies(Section):
    degraded: Switch | None = None
    """Fire when requests are slower than usual. On by default, unless both other kinds are off."""
    dispersion_up: Factor = 1.25
    """Fire when the dispersion is surely above this many times its baseline. Or off."""
    median_up: Factor = 1.5
    """Fire when the median is surely above this many times its baseline. Or off."""
    ignore_below: Amount = 0.0
    """Requests this quick never count as slow."""
    sustain: Annotated[Duration | None, Field(alias="for")] = None
    """How long a change must last to fire, and a recovery to resolve. By default a fifth of the window."""
    baseline: Duration | None = None
    """How far back the baseline of dispersion_up and median_up looks. By default 12 windows."""
    warm_up: Duration | None = None
    """How long a series is watched first. By default 1.5 windows for degraded, else half of `baseline`."""
    accept_after: Duration | None = None
    """When a change is the new normal. By default 1d for degraded, else 2h; or 24 windows if longer."""

    @property
    def kinds(self) -> list[str]:
        """The kinds of anomaly that are on."""
        chosen = {kind for kind in KINDS if getattr(self, kind)}
        if chosen and self.degraded is None:
            chosen.add("degraded")
        return [kind for kind in KINDS if kind in chosen]


def switch_alone(value: Any) -> Any:
    """Read `anomalies: off` and `anomalies: on`."""
    if not isinstance(value, str | bool):
        return value
    if str(value).lower() not in _ON + _OFF:
        raise ValueError("write off, or keys such as {dispersion_up: 1.5, for: 2m}")
    return {} if str(value).lower() in _ON else {"dispersion_up": "off", "median_up": "off"}
