"""The cells of a series' row in a terminal."""

from qadstream.config.monitors import MonitorConfig
from qadstream.engine.snapshot import Reading
from qadstream.outputs.text import printable
from qadstream.units import format_value


def series_name(config: MonitorConfig, reading: Reading) -> str:
    return printable(" ".join([config.name, *(value for _, value in reading.labels)]))


def headline_values(config: MonitorConfig, reading: Reading) -> list[str]:
    """The median, MAD, SQAD and OQAD, blank where there is none."""
    found = reading.statistics
    values = [found.median, *(each.value for each in found.dispersions[:3])] if found else []
    return [format_value(value, config.unit) for value in values] + [""] * (4 - len(values))


def warnings(reading: Reading) -> str:
    incident = [
        *reading.anomalies,
        *(
            f"suspect {printable(each.name)} ({each.slow_share:.0%} of slow, {each.share:.0%} of all)"
            for each in reading.suspects
        ),
    ]
    if reading.statistics is None:
        return "; ".join([*incident, "too few samples"])
    traps = {"degenerate": reading.statistics.degenerate, "unstable": reading.statistics.unstable}
    return "; ".join([*incident, *(f"{trap}: {', '.join(hit)}" for trap, hit in traps.items() if hit)])
