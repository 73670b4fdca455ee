"""Builds the Grafana dashboard that the package ships."""

from grafana_foundation_sdk.builders import bargauge, common, dashboard, prometheus, table, timeseries
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.common import DataSourceRef, GraphThresholdsStyleMode, VizOrientation
from grafana_foundation_sdk.models.dashboard import (
    DashboardCursorSync,
    DataTransformerConfig,
    DynamicConfigValue,
    Threshold,
    ThresholdsMode,
    VariableOption,
    VariableRefresh,
)
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

from qadstream.stats.constants import STANDARD_ORDERS

_SOURCE = DataSourceRef(type_val="prometheus", uid="${datasource}")
_AGENT = 'instance=~"$instance"'
_SERIES = f'monitor=~"$monitor", $label=~"$value", scope=~"$scope", {_AGENT}'
_AUTOMATIC = "__auto"


def dashboard_json() -> str:
    board = dashboard.Dashboard("qadstream").uid("qadstream").tags(["qadstream"]).refresh("30s")
    board.time("now-3h", "now").tooltip(DashboardCursorSync.CROSSHAIR)
    scopes = dashboard.CustomVariable("scope").values("each host : (),whole fleet : fleet")
    board.with_variable(dashboard.DatasourceVariable("datasource").type("prometheus"))
    board.with_variable(scopes.current(VariableOption(text="each host", value="()")))
    board.with_variable(_choice("instance", "label_values(qadstream_build_info, instance)"))
    board.with_variable(_choice("monitor", "label_values(qadstream_series, monitor)"))
    # Grafana takes this argument for part of a metric's name, so it cannot be a selector.
    labels = _variable("label", "label_names(qadstream_window_samples)").regex("/^[^_].*/")
    labels.include_all(True).all_value("monitor")  # With no series yet, it falls back on this and not on "".
    board.with_variable(labels.current(VariableOption(text="monitor", value="monitor")))
    board.with_variable(
        _choice("value", 'label_values(qadstream_window_samples{monitor=~"$monitor"}, $label)')
    )
    rows = (
        ("Incidents", _incident()),
        ("Latency", _latency()),
        ("Agent", _health()),
        ("Estimators", _warnings()),
    )
    for title, panels in rows:
        board.with_row(dashboard.Row(title))
        for panel in panels:
            board.with_panel(panel)
    return JSONEncoder(sort_keys=True).encode(board.build()) + "\n"


def _bad_share() -> str:
    return f"({_of('failed_ratio')} or {_of('slow_ratio')})"


def _incident() -> list[table.Panel | bargauge.Panel | timeseries.Panel]:
    degraded = table.Panel().title("Degraded now").no_value("No incident")
    columns = (
        ("failed requests", "percentunit", _of("failed_ratio")),
        ("slow requests", "percentunit", _of("slow_ratio")),
        ("take over", "s", _of("slow_limit_seconds")),
        ("usual median", "s", _of("usual_median_seconds")),
        ("p99 now", "s", _of("quantile_seconds", 'p="0.99"')),
        ("times its threshold", "none", _of("threshold_ratio")),
    )
    over = _of("anomaly", 'kind="over_threshold"')
    for name, (title, unit, figure) in zip("ABCDEF", columns, strict=True):
        query = f"max without (p, estimator) ({figure}) and ignoring (kind) ({_bad_share()} or {over} == 1)"
        degraded.with_target(_query(name, query).instant().format(PromQueryFormat.TABLE))
        properties = [DynamicConfigValue("displayName", title), DynamicConfigValue("unit", unit)]
        degraded.override_by_name(f"Value #{name}", properties)
    degraded.with_transformation(DataTransformerConfig("merge", options={}))
    hidden = {"excludeByName": {"Time": True, "job": True}}
    degraded.with_transformation(DataTransformerConfig("organize", options=hidden))

    suspects = bargauge.Panel().title("Suspects: their share of the failed or slow requests").no_value("None")
    suspects.unit("percentunit").min(0).max(1).orientation(VizOrientation.HORIZONTAL)
    # With one bar, Grafana would leave its name out.
    suspects.display_name("${__field.labels.suspect} in ${__field.labels.monitor}")
    suspects.with_target(_query("A", _of("suspect")).instant())
    slow = _panel("Share of requests that fail, or else are slow", "percentunit", (_AUTOMATIC, _bad_share()))
    nearest = f"topk(10, {_of('threshold_ratio')})"
    limits = _panel("Estimates over their thresholds", "none", (_AUTOMATIC, nearest))
    releases = table.Panel().title("Releases that have regressed").no_value("None")
    releases.with_target(_query("A", _of("regression_info")).instant().format(PromQueryFormat.TABLE))
    unread = {"excludeByName": dict.fromkeys(("Time", "job", "__name__", "Value"), True)}
    releases.with_transformation(DataTransformerConfig("organize", options=unread))
    return [
        degraded.datasource(_SOURCE).span(16).height(6),
        suspects.datasource(_SOURCE).span(8).height(6),
        _against_the_usual(),
        slow.no_value("None"),
        _with_lines(limits, 1).no_value("No thresholds"),
        releases.datasource(_SOURCE).span(12).height(8),
    ]


def _against_the_usual() -> timeseries.Panel:
    p90, p99 = (_of("quantile_seconds", f'p="{p}"') for p in (0.9, 0.99))
    # Degraded now ranks above degraded earlier, and that above any count of samples.
    ranks = (
        f"1e10 * (4 + {_of('failed_ratio')} @ end())",
        f"1e10 * (3 + {_of('slow_ratio')} @ end())",
        f"1e10 * (1 + max_over_time({_of('slow_ratio')}[$__range] @ end()))",
        f"avg_over_time({_of('window_samples')}[$__range] @ end())",
    )
    worst = f"and ignoring (p) topk(1, ({' or '.join(ranks)}) and {_of('median_seconds')} @ end())"
    panel = _panel(
        "Latency against the usual, of the worst or else the busiest chosen series",
        "s",
        ("median", f"{_of('median_seconds')} {worst}"),
        ("p90", f"{p90} {worst}"),
        ("p99", f"{p99} {worst}"),
        ("usual median", f"{_of('usual_median_seconds')} {worst}"),
        ("calm p99", f"quantile_over_time(0.25, {p99}[$__range] @ end()) {worst}"),
    )
    panel.description("The band reaches from the usual median to the lower quartile of p99 over this range.")
    green = _dashed("green")
    band = [
        DynamicConfigValue("custom.fillBelowTo", "usual median"),
        DynamicConfigValue("custom.fillOpacity", 15),
    ]
    for name, colour in (("median", "blue"), ("p90", "orange"), ("p99", "purple")):
        panel.override_by_name(name, [DynamicConfigValue("color", {"mode": "fixed", "fixedColor": colour})])
    return panel.override_by_name("usual median", green).override_by_name("calm p99", [*green, *band])


def _latency() -> list[timeseries.Panel]:
    median = _of("median_seconds")
    other_units = f'{{__name__=~"qadstream_(median|sqad)(_bytes)?", {_SERIES}}}'
    return [
        _panel("Highest medians", "s", (_AUTOMATIC, f"topk(10, {median})")),
        _panel(
            "Most failed requests a second",
            "none",
            (_AUTOMATIC, f"topk(10, rate({_of('failed_total')}[5m]))"),
        ),
        _panel("Anomalies", "none", (_AUTOMATIC, f"{_of('anomaly')} == 1")).no_value("none"),
        _spread("sqad"),
        _spread("oqad"),
        _with_lines(
            _panel(
                "Widest spreads: dispersion over its baseline",
                "none",
                (_AUTOMATIC, f"topk(10, max without (estimator) ({_of('dispersion_change_ratio')}))"),
            ),
            1.25,
        ),
        _panel("Median and SQAD of what is not a time", "short", (_AUTOMATIC, f"topk(20, {other_units})")),
    ]


def _spread(estimator: str) -> timeseries.Panel:
    own, name = f'estimator="{estimator}"', estimator.upper()
    value, change = _of(f"{estimator}_seconds"), _of("dispersion_change_ratio", own)
    # A series that is over its limit ranks above any count of samples.
    over = f"1e10 * max without (estimator) ({_of('threshold_ratio', own)} @ end() > 1)"
    busy = f"avg_over_time({_of('window_samples')}[$__range] @ end())"
    chosen = f"and ignoring (estimator) topk(1, ({over} or {busy}) and {_of('median_seconds')} @ end())"
    panel = _panel(
        f"{name} against its baseline and its limit, of the worst or else the busiest chosen series",
        "s",
        (name, f"{value} {chosen}"),
        ("baseline", f"({value} / ignoring (estimator) ({change} > 0)) {chosen}"),
        ("limit", f"{_of('threshold_seconds', own)} {chosen}"),
    )
    return panel.override_by_name("baseline", _dashed("green")).override_by_name("limit", _dashed("red"))


def _warnings() -> list[timeseries.Panel]:
    ties = _panel(
        "Ties, against the degenerate points of MAD, SQAD and OQAD",
        "percentunit",
        (_AUTOMATIC, f"topk(10, {_of('median_ties_ratio')})"),
    )
    return [
        _with_lines(ties.max(1), *STANDARD_ORDERS.values()),
        _panel(
            "Series with a warning",
            "none",
            ("{{estimator}} degenerate", f"sum by (estimator) ({_of('degenerate')})"),
            ("{{estimator}} unstable", f"sum by (estimator) ({_of('unstable')})"),
            ("baseline warming up", f"sum(1 - {_of('baseline_ready')})"),
        ),
        _panel(
            "Heaviest tails: share within three MADs",
            "percentunit",
            (_AUTOMATIC, f"bottomk(10, {_of('three_sigma_coverage_ratio')})"),
        ),
        _panel("Samples in the window", "short", (_AUTOMATIC, f"topk(10, {_of('window_samples')})")),
    ]


def _health() -> list[timeseries.Panel]:
    def own(name: str) -> str:
        return f"qadstream_{name}{{{_AGENT}}}"

    def share(name: str) -> str:
        return f"sum by (job, instance) ({own(name)}) / on (job, instance) {own(name + '_limit')}"

    agents = "and on (job, instance) qadstream_build_info"
    return [
        _panel(
            "Samples a second",
            "short",
            ("{{source}}", f"sum by (source) (rate({own('accepted_total')}[$__rate_interval]))"),
            ("lost: {{reason}}", f"sum by (reason) (rate({own('rejected_total')}[$__rate_interval])) > 0"),
        ),
        _panel(
            "Share of each limit in use",
            "percentunit",
            ("series {{instance}}", share("series")),
            ("samples {{instance}}", share("held_samples")),
            (
                "interval {{instance}}",
                f"{own('evaluation_duration_seconds')} / qadstream_evaluation_interval_seconds",
            ),
            (
                "one CPU {{instance}}",
                f"rate(process_cpu_seconds_total{{{_AGENT}}}[$__rate_interval]) {agents}",
            ),
        ),
        _panel("Memory", "bytes", ("{{instance}}", f"process_resident_memory_bytes{{{_AGENT}}} {agents}")),
        _panel("Sources that are up", "none", ("{{source}} {{instance}}", own("source_up"))),
    ]


def _of(metric: str, *conditions: str) -> str:
    return f"qadstream_{metric}{{{', '.join([_SERIES, *conditions])}}}"


def _query(name: str, expression: str) -> prometheus.Dataquery:
    return prometheus.Dataquery().expr(expression).ref_id(name)


def _panel(title: str, unit: str, *queries: tuple[str, str]) -> timeseries.Panel:
    panel = timeseries.Panel().title(title).unit(unit).datasource(_SOURCE).span(12).height(8).min(0)
    for name, (legend, expression) in zip("ABCDE", queries, strict=False):
        panel.with_target(_query(name, expression).legend_format(legend))
    return panel.legend(common.VizLegendOptions().show_legend(True))


def _dashed(colour: str) -> list[DynamicConfigValue]:
    return [
        DynamicConfigValue("color", {"mode": "fixed", "fixedColor": colour}),
        DynamicConfigValue("custom.lineStyle", {"fill": "dash"}),
    ]


def _with_lines(panel: timeseries.Panel, *levels: float) -> timeseries.Panel:
    steps = [Threshold(None, "transparent"), *map(Threshold, levels, ("yellow", "orange", "red"))]
    panel.thresholds(dashboard.ThresholdsConfig().mode(ThresholdsMode.ABSOLUTE).steps(steps))
    return panel.thresholds_style(common.GraphThresholdsStyleConfig().mode(GraphThresholdsStyleMode.DASHED))


def _variable(name: str, query: str) -> dashboard.QueryVariable:
    variable = dashboard.QueryVariable(name).query(query).datasource(_SOURCE)
    return variable.refresh(VariableRefresh.ON_TIME_RANGE_CHANGED)


def _choice(name: str, query: str) -> dashboard.QueryVariable:
    variable = _variable(name, query).multi(True).include_all(True).all_value(".*")
    return variable.current(VariableOption(text="All", value="$__all"))
