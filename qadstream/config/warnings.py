"""What is allowed in a config, but is likely to give wrong numbers, or to lose lines or pages."""

from collections.abc import Iterator

from qadstream.base.units import Unit
from qadstream.config.document import Problem
from qadstream.config.schema import Config
from qadstream.config.sources import FileSource


def warnings_about(config: Config) -> Iterator[Problem]:
    for name, source in config.sources.items():
        if isinstance(source, FileSource):
            layout, labels = source.layout, config.wanted_labels(name) | config.suspect_labels(name)
            wanted = [(layout.value,), *layout.fields_in_use(labels)]
            if doubt := layout.format.flaw or layout.format.ambiguity(wanted):
                yield Problem(("sources", name, "log_format"), f"warning: {doubt}")
    for index, monitor in enumerate(config.monitors):
        for warning in monitor.anomalies.warnings():
            yield Problem(("monitors", index, "anomalies"), f"warning: {warning}")
        if (label := monitor.status_in_by) and monitor.failed and "failing" in monitor.kinds:
            message = (
                f"warning: with {label} in 'by', failed requests have series of their own, so an outage "
                "will not page; move it to 'suspects', or write 'failed: {}' if that is meant"
            )
            yield Problem(("monitors", index, "by"), message)
        source = config.sources[monitor.source]
        if not isinstance(source, FileSource) or source.start:
            continue
        own, (other, _) = source.native_unit, source.layout.format.other_unit or (None, "")
        if own.is_time and monitor.unit not in (own, other, Unit.NONE):
            message = (
                f"warning: the format {source.format} has {source.layout.value} in {own}, "
                f"not {monitor.unit}; remove 'unit', unless this log really differs"
            )
            yield Problem(("monitors", index, "unit"), message)
