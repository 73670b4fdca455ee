"""The keys of a monitor."""

from collections.abc import Iterable
from typing import Annotated, Any, Self, cast

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from qadstream.base.text import suggest
from qadstream.base.units import Unit, order_label
from qadstream.columns.samples import Outcome
from qadstream.config.anomalies import Anomalies, switch_alone
from qadstream.config.fields import (
    Amount,
    AnyCase,
    Count,
    Duration,
    OneOrMore,
    Order,
    ScaledOrder,
    Section,
    Text,
    Width,
    parse_duration,
    scalar,
    written_as,
)
from qadstream.config.labels import Grouping, NamePattern, parse_grouping
from qadstream.config.metrics import MetricChoice
from qadstream.config.thresholds import Thresholds, order_of
from qadstream.detect.kinds import KINDS
from qadstream.detect.settings import Settings, Threshold, nominal_window
from qadstream.inputs.samples.keys import label_name
from qadstream.inputs.samples.outcomes import FAILED_BY_DEFAULT, FailureRule
from qadstream.stats.constants import STANDARD_ORDERS

_MOST_SUSPECT_LABELS = 8
_OWNER_LABELS = (
    *("service", "service_name", "app", "team", "namespace"),
    *("backend", "proxy_upstream_name", "upstream_cluster", "database"),
)


class WindowConfig(Section):
    duration: Duration | None = None
    """Hold the samples of this last stretch of time."""
    size: Count | None = None
    """Hold at most this many of the newest samples."""

    @model_validator(mode="after")
    def _is_bounded(self) -> Self:
        if self.duration is None and self.size is None:
            raise ValueError("give a duration, a size or both, such as {duration: 5m, size: 100000}")
        return self


class IncidentsConfig(Section):
    by: OneOrMore[Text] | None = None
    """Series that differ in these share no incident. By default those in `by` that name a service or team."""
    group: Annotated[Text, Field(min_length=1)] | None = None
    """Monitors of one group share incidents. By default the monitor's name."""
    hold: Duration | None = None
    """How long all must stay quiet before it ends. By default two windows. Relapses lengthen it."""


def _duration_alone(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if value.isdecimal():
        raise ValueError(
            f"{value} has no unit; write {value}s for a duration, or {{size: {value}}} for a count"
        )
    parse_duration(value)
    return {"duration": value}


class MonitorConfig(Section):
    name: Annotated[Text, Field(min_length=1)]
    """Exported as the label `monitor`."""
    source: Text = ""
    """The source to read. It may be left out when there is one."""
    match: Text = "*"
    """A glob on the sample's name; {x} captures a label."""
    where: dict[str, OneOrMore[Text]] = Field(default_factory=dict)
    """Labels that a sample must have, each with a value or a list of values."""
    unless: dict[str, OneOrMore[Text]] = Field(default_factory=dict)
    """Label values that rule a sample out, such as the route of a health check."""
    by: OneOrMore[Annotated[Grouping, scalar(parse_grouping), written_as("string")]] = ()
    """Labels that tell series apart; 'job as task' renames one."""
    suspects: OneOrMore[Text] = ()
    """Labels to search for the cause of an incident, such as pod. They make no series."""
    release: Annotated[Text, Field(min_length=1)] | None = None
    """The label that tells releases apart, such as service.version. It is a suspect too."""
    failed: dict[str, OneOrMore[Text]] = Field(default_factory=FAILED_BY_DEFAULT.copy)
    """Label values, any of which means that a request has failed. By default a 5xx or an error span."""
    unit: Annotated[Unit, AnyCase] = Unit.NONE
    """The unit of arriving values. By default, what the source is known to send."""
    window: Annotated[
        WindowConfig, BeforeValidator(_duration_alone, json_schema_input_type=WindowConfig | str)
    ] = WindowConfig.model_construct(duration=300.0)
    """A duration, or a mapping with a duration, a size or both."""
    min_samples: Count = 10
    """Below this many samples a series exports no statistics."""
    thresholds: Thresholds = Field(default_factory=dict)
    """Limits that page, such as {sqad: 50ms, p99: 1s}, for median, sthdme, othdme, mad, sqad, oqad or pNN."""
    quantiles: Annotated[OneOrMore[Order], Field(validate_default=True)] = (0.9, 0.99)
    """Quantiles to export, beside any in `thresholds`; 0.99 is the 99th percentile."""
    qad: OneOrMore[Order] = ()
    """Further QAD orders to export, unscaled."""
    scaled_qad: OneOrMore[ScaledOrder] = ()
    """Orders of further estimators of sigma, which get the warnings and the anomaly rule too."""
    thdme: OneOrMore[Width] = ()
    """Further widths of the trimmed Harrell-Davis median to export."""
    metrics: MetricChoice = ("all",)
    """What to export: all, lean (for the shipped alerts and dashboard), alerts, or metrics' names."""
    floor: Amount = 0.0
    """The least dispersion to export, which keeps ratios finite. A smaller rise is no anomaly."""
    expire_after: Duration | None = None
    """Stop exporting a series that is idle for this long. By default 15m, or three windows if longer."""
    anomalies: Annotated[
        Anomalies, BeforeValidator(switch_alone, json_schema_input_type=Anomalies | bool | str)
    ] = cast(Anomalies, Anomalies.model_construct())
    """off, or keys that tune the comparison with the baseline."""
    incidents: IncidentsConfig = IncidentsConfig.model_construct()
    """Which series share a page, and how long it holds."""

    @property
    def nominal_window(self) -> float:
        return nominal_window(self.window.duration)

    @property
    def incident_labels(self) -> set[str]:
        """The exported labels in which the series of one incident agree."""
        wanted = {*(_OWNER_LABELS if self.incidents.by is None else map(label_name, self.incidents.by))}
        return {each.exported for each in self.by if wanted.intersection(each)}

    @property
    def idle_limit(self) -> float:
        return self.expire_after or max(900.0, 3 * (self.window.duration or 0))

    @property
    def estimators(self) -> dict[str, float]:
        """The dispersions that estimate sigma, with their orders."""
        return STANDARD_ORDERS | {f"qad_{order_label(p)}": p for p in self.scaled_qad}

    @property
    def searched_labels(self) -> dict[str, str]:
        """All the labels that are searched for suspects, each with its spelling in the config."""
        return {label_name(each): each for each in filter(None, (*self.suspects, self.release))}

    @property
    def kinds(self) -> dict[str, float]:
        """Each kind of anomaly that is on, with its factor or True."""
        return self.anomalies.kinds(self)

    @property
    def anomaly_settings(self) -> Settings:
        keys = self.anomalies
        return Settings(
            kinds=self.kinds,
            sustain=keys.sustain,
            baseline=keys.baseline,
            warm_up=keys.warm_up,
            accept_after=keys.accept_after,
            ignore_below=keys.ignore_below,
            floor=self.floor,
            unit=self.unit,
            estimators=self.estimators,
            quantiles=self.quantiles,
            thresholds=tuple(Threshold(name, order_of(name), x) for name, x in self.thresholds.items()),
            window_duration=self.window.duration,
            window_size=self.window.size,
            min_samples=self.min_samples,
            suspects=self.searched_labels,
            release=self.release and label_name(self.release),
        )

    @property
    def status_in_by(self) -> str | None:
        """A label by which the failed requests get series of their own."""
        return next(filter(FailureRule(self.failed).reads, (each.label for each in self.by)), None)

    @property
    def failure_rule(self) -> FailureRule | None:
        """There is none where a series holds only failures or 4xx, since their latency is the point."""
        rule = FailureRule(self.failed)
        has_no_success = any(
            all(rule.outcome({label: each}) > Outcome.SUCCEEDED for each in values)
            for label, values in self.where.items()
        )
        return rule if self.failed and not (self.status_in_by or has_no_success) else None

    @property
    def selection(self) -> list[Any]:
        """Which samples go into which series, in one spelling, ready for JSON."""
        filters = [
            sorted((key, sorted(values)) for key, values in each.items())
            for each in (self.where, self.unless)
        ]
        return [self.match, *filters, self.by, self.unit]

    def bounded_in_time(self) -> Self:
        """Gives a duration to a window that has only a size, since a replay has to start somewhere."""
        window = self.window.model_copy(update={"duration": self.window.duration or self.idle_limit})
        return self.model_copy(update={"window": window, "expire_after": self.idle_limit})

    def can_have(self, labels: Iterable[tuple[str, str]]) -> bool:
        """Whether a series of this monitor can have these labels, which come from outside the process."""
        remaining = (grouping.exported for grouping in self.by)
        return all(value and name in remaining for name, value in labels)

    @property
    def wanted_labels(self) -> set[str]:
        """The labels that a source must supply in order to choose a sample's series."""
        return self._from_source([*self.where, *self.unless, *(grouping.label for grouping in self.by)])

    @property
    def suspect_labels(self) -> set[str]:
        """The labels that a source must supply for the search for suspects."""
        return self._from_source(self.searched_labels)

    def _from_source(self, labels: Iterable[str]) -> set[str]:
        return set(labels) - {"metric", *NamePattern(self.match).captures}

    @field_validator("match")
    @classmethod
    def _is_a_pattern(cls, glob: str) -> str:
        NamePattern(glob)
        return glob

    @field_validator("where", "unless", "failed")
    @classmethod
    def _by_label_name(cls, where: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
        renamed = {label_name(label): values for label, values in where.items()}
        if len(renamed) < len(where):
            raise ValueError("two keys name one label, since a dot becomes '_'; keep one")
        if not all(where.values()):
            raise ValueError("an empty list matches nothing; list a value, or remove the key")
        return renamed

    @field_validator("by", mode="before")
    @classmethod
    def _names_do_not_clash(cls, by: Any) -> Any:
        first_spelling: dict[str, str] = {}
        for entry in by if isinstance(by, list) else ():
            name = label_name(str(entry).rpartition(" as ")[2].strip())
            if first_spelling.setdefault(name, entry) != entry:
                clash = f"{first_spelling[name]!r} and {entry!r} are both exported as {name!r}"
                raise ValueError(f"{clash}; keep one, or rename one with ' as other_name'")
        return by

    @field_validator("suspects")
    @classmethod
    def _can_be_searched(cls, suspects: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
        spellings = {label_name(each.strip()): each.strip() for each in suspects}
        if any(not each.strip() or " as " in each for each in suspects):
            raise ValueError(
                "give each label's own name, such as pod; none is renamed, since none is exported"
            )
        if len(spellings) > _MOST_SUSPECT_LABELS:
            raise ValueError(f"list at most {_MOST_SUSPECT_LABELS} labels, since each costs memory and time")
        for label, exported in info.data.get("by", ()) if spellings else ():
            if label in spellings:
                raise ValueError(f"{label!r} is in 'by' too, so a series has only one; take it out of 'by'")
            if exported == "suspect":
                cure = f"rename the one in 'by': '{label} as app_suspect'"
                raise ValueError(f"suspects are exported under the label 'suspect'; {cure}")
        return tuple(spellings.values())

    @field_validator("release")
    @classmethod
    def _is_a_suspect(cls, release: str | None, info: ValidationInfo) -> str | None:
        if release and any(each.exported == "qadstream_regression" for each in info.data.get("by", ())):
            raise ValueError(
                "a regression is exported under the label 'qadstream_regression'; rename that in 'by'"
            )
        return release and cls._can_be_searched((release,), info)[0]

    @field_validator("quantiles")
    @classmethod
    def _with_those_of_thresholds(cls, orders: tuple[float, ...], info: ValidationInfo) -> tuple[float, ...]:
        limited = (order_of(each) for each in info.data.get("thresholds", ()) if each.startswith("p"))
        return tuple(dict.fromkeys((*orders, *limited)))

    @field_validator("anomalies")
    @classmethod
    def _have_what_they_need(cls, anomalies: Anomalies, info: ValidationInfo) -> Anomalies:
        for name, kind in KINDS.items():
            if getattr(anomalies, name, None) and not info.data.get(kind.needs, True):
                raise ValueError(
                    f"{name} needs the monitor's key {kind.needs!r}; add that, or leave {name} out"
                )
        return anomalies

    @field_validator("incidents")
    @classmethod
    def _keeps_apart_by_its_labels(cls, incidents: IncidentsConfig, info: ValidationInfo) -> IncidentsConfig:
        known = [name for grouping in info.data.get("by", ()) for name in grouping]
        for label in incidents.by or () if "by" in info.data else ():
            if label_name(label) not in known:
                cure = suggest(label, known) if known else "add it there"
                raise ValueError(f"{label!r} is not in the monitor's 'by', so no series has it; {cure}")
        return incidents

    @model_validator(mode="after")
    def _window_can_fill(self) -> Self:
        size = self.window.size
        if size is not None and size < self.min_samples:
            raise ValueError(
                f"a window of size {size} never reaches min_samples ({self.min_samples}); lower min_samples"
            )
        return self


def failure_rules(monitors: Iterable[MonitorConfig]) -> list[FailureRule]:
    return [rule for each in monitors if (rule := each.failure_rule)]
