"""Logs how a source's first sample was read, and warns once if its unit is implausible."""

import logging

from qadstream.base.units import Unit, format_value
from qadstream.inputs.logs.example import Example
from qadstream.inputs.logs.layout import Layout
from qadstream.inputs.logs.plausibility import unit_doubt
from qadstream.inputs.logs.tools import Tool, tool_with, tools_with_value
from qadstream.inputs.samples.batch import Batch

log = logging.getLogger(__name__)

_FEWEST_JUDGED, _MOST_JUDGED = 8, 1000
_ONCE = {"is_limited": True}


class FirstSamples:
    def __init__(self, name: str, layout: Layout, unit: Unit) -> None:
        self.is_shown = False
        self._name, self._layout, self._unit = name, layout, unit
        self._tool: Tool | None = None
        self._samples: Batch | None = Batch()

    def note(self, batch: Batch, example: Example | None) -> None:
        if example and not self.is_shown:
            self._show(example)
        if self._samples is None or not len(batch):
            return
        new = batch.pick(slice(_MOST_JUDGED))
        samples = Batch.join([self._samples, Batch(new.keys, new.codes, values=new.values)])
        doubt = len(samples) >= _FEWEST_JUDGED and unit_doubt(samples, self._layout, self._unit, self._tool)
        self._samples = None if doubt or len(samples) >= _MOST_JUDGED else samples
        if doubt:
            cures = (f"'unit: {x}' for {format_value(doubt.median / x.per_base, x)}" for x in doubt.likelier)
            message = "source %s: %s; unless it is so, give its monitors %s"
            log.warning(message, self._name, doubt.message, ", or ".join(cures), extra=_ONCE)

    def _show(self, example: Example) -> None:
        self.is_shown, layout = True, self._layout
        log.info("source %s: its first sample is %s", self._name, example.words(self._unit), extra=_ONCE)
        tool = tool_with(layout.format.fields_of(example.line))
        self._tool = tool if tool in tools_with_value(layout.value) else None
        if self._tool and not (self._unit.is_time or example.nanoseconds):
            # Taking that unit unasked would rename the metrics.
            message = "source %s: %s writes %s; give its monitors 'unit: %s' to have it in seconds"
            log.warning(message, self._name, self._tool.name, self._tool.unit, self._tool.unit, extra=_ONCE)
