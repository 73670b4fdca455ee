"""What `compare` prints of one series, as text or as JSON."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from qadstream.base.text import percent, printable
from qadstream.base.units import Unit, format_value
from qadstream.engine.window_view import bar_counts, bar_edges
from qadstream.inputs.samples.keys import Labels, with_labels
from qadstream.outputs.terminal.plain import bar_names
from qadstream.stats.comparison import LATENCY, Comparison, Pair, Ratio
from qadstream.stats.constants import spelled

_SIDES = "before", "after"
_BARS, _BAR_WIDTH = 14, 24


class ComparedSeries(NamedTuple):
    monitor: str
    labels: Labels
    unit: Unit
    """The pair and the result are in this unit, so that ties stay ties."""
    pair: Pair
    result: Comparison

    @property
    def name(self) -> str:
        return printable(with_labels(self.monitor, self.labels))

    @property
    def only(self) -> str | None:
        """The side that has the series, unless both do."""
        return None if all(self.pair.requests) else _SIDES[not self.pair.requests[0]]

    def ratios(self) -> Iterator[tuple[str, Ratio]]:
        """Yields each figure's name and ratio, with the latencies in the exported unit."""
        for name in LATENCY:
            before, after, *rest = getattr(self.result, name)
            yield name, Ratio(before / self.unit.per_base, after / self.unit.per_base, *rest)
        yield "failed", self.result.failed

    def as_json(self) -> dict[str, Any]:
        """A number that is undefined or infinite is null."""
        figures = {
            name: {
                key: x if key == "verdict" or math.isfinite(x) else None for key, x in own._asdict().items()
            }
            for name, own in self.ratios()
        }
        return {
            "labels": dict(self.labels),
            "verdict": self.result.verdict,
            "only": self.only,
            "requests": dict(zip(_SIDES, self.pair.requests, strict=True)),
            "more_samples": None if self.only else self.result.more_samples,
            **figures,
        }

    def lines(self, block: str) -> Iterator[str]:
        yield f"{self.name}: {self.result.verdict}{self._cure()}"
        yield _row("", *_SIDES, "after over before")
        yield _row("requests", *(f"{each:,}" for each in self.pair.requests))
        for name, own in self.ratios():
            if name in LATENCY or own.before or own.after:
                before, after = self._shown(name, own.before), self._shown(name, own.after)
                ratio = "" if math.isnan(own.ratio) else "{:.3g} ({:.3g} to {:.3g})".format(*own[2:5])
                yield _row(spelled(name), before, after, ratio, own.verdict)
        yield ""
        yield from self._histograms(block)

    def _cure(self) -> str:
        if self.result.verdict != "unsure":
            return ""
        if not all(self.pair.stretches):
            return "; no request succeeded, on one side or both"
        if more := self.result.more_samples:
            return f"; about {more:,} more samples on each side would tell"
        return "; more samples are unlikely to tell"

    def _shown(self, name: str, value: float) -> str:
        if math.isnan(value):
            return "none"
        return format_value(value, self.unit) if name in LATENCY else percent(value)

    def _histograms(self, block: str) -> Iterator[str]:
        """Both have the same bars, and show shares, since the counts may differ."""
        sides = [each.ordered for each in self.pair.stretches if each]
        if len(sides) < len(_SIDES):
            return
        edges = bar_edges(sides, _BARS)
        shares = [[count / len(x) for count in bar_counts(x, edges)] for x in sides]
        bars = list(
            zip(bar_names([each / self.unit.per_base for each in edges], self.unit), *shares, strict=True)
        )
        tallest, widest = max(map(max, shares)), max(len(name) for name, *_ in bars)
        yield f"  {'':>{widest}} {_SIDES[0]:<{_BAR_WIDTH + 8}}{_SIDES[1]}"
        for at, (name, *own) in enumerate(bars):
            if any(own) or 0 < at < len(bars) - 1:
                left, right = (
                    f"{block * math.ceil(_BAR_WIDTH * x / tallest)} {percent(x)}" * bool(x) for x in own
                )
                yield f"  {name:>{widest}} {left:<{_BAR_WIDTH + 8}}{right}".rstrip()


def _row(name: str, before: str, after: str, ratio: str = "", verdict: str = "") -> str:
    return f"  {name:<9}{before:>11} {after:>11}   {ratio:<23} {verdict}".rstrip()
