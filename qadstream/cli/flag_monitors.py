"""The monitors that `stats` and `replay` run when no config gives any."""

from typing import Any

from pydantic import ValidationError

from qadstream.cli.common import FailureError
from qadstream.cli.input_flags import conditions, groupings
from qadstream.cli.inputs import Inputs
from qadstream.cli.printing import tell
from qadstream.config.load import explain
from qadstream.config.monitors import MonitorConfig
from qadstream.units import Unit


def monitors_from_flags(flags: dict[str, Any], inputs: Inputs, **keys: Any) -> list[MonitorConfig]:
    """`keys` are further keys of each monitor."""
    findings, unit, where = inputs.findings[0], inputs.unit, conditions(flags)
    name = findings.layout.value.encode(errors="replace").decode()
    by = [" as ".join(each) for each in groupings(flags)]
    keys |= {"name": name, "by": by, "where": where, "unit": unit or Unit.NONE}
    if unit is None:
        tell("no unit is known, so values are shown as they are; give --unit to name it")
    monitors = [keys]
    if (field := findings.layout.format.kept_apart_by) and field not in dict(groupings(flags)):
        keys["by"] = [field, *by]
    if (tool := findings.tool) and tool.quantity:
        keys["by"] = [f"{tool.quantity} as {tool.quantity}", *by]
        if not flags["unit"]:
            monitors = _timings_apart(keys, tool.quantity, tool.timings)
    try:
        return list(map(MonitorConfig.model_validate, monitors))
    except ValidationError as error:
        raise FailureError("\n".join(each.message for each in explain(error))) from None


def _timings_apart(keys: dict[str, Any], field: str, timings: tuple[str, ...]) -> list[dict[str, Any]]:
    """A monitor has one unit, so a tool's counts and sizes need another than its timings."""
    chosen = [name for name in keys["where"].get(field, timings) if name in timings]
    others = keys | {"name": f"{keys['name']} (not a time)", "unless": {field: timings}, "unit": Unit.NONE}
    return [keys | {"where": keys["where"] | {field: chosen}}, others] if chosen else [others]
