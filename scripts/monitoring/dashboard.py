"""The Grafana dashboard."""

from grafana_foundation_sdk.builders import common, dashboard, prometheus, timeseries
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.common import DataSourceRef, GraphThresholdsStyleMode
from grafana_foundation_sdk.models.dashboard import (
    DashboardCursorSync,
    DynamicConfigValue,
    Threshold,
    ThresholdsMode,
    VariableOption,
    VariableRefresh,
)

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
    labels = _variable("label", 'label_names(qadstream_window_samples{monitor=~"$monitor"})').regex(
        "/^[^_].*/"
    )
    board.with_variable(labels.current(VariableOption(text="monitor", value="monitor")))
    board.with_variable(
        _choice("value", 'label_values(qadstream_window_samples{monitor=~"$monitor"}, $label)')
    )
    for title, panels in {"Latency": _latency(), "Warnings": _warnings(), "Agent": _health()}.items():
        board.with_row(dashboard.Row(title))
        for panel in panels:
            board.with_panel(panel)
    return JSONEncoder(sort_keys=True, indent=2).encode(board.build()) + "\n"


def _latency() -> list[timeseries.Panel]:
    median, sqad, ratio = _of("median_seconds"), _of("sqad_seconds"), _of("dispersion_change_ratio", "sqad")
    busiest = f"and topk(1, avg_over_time({_of('window_samples')}[$__range] @ end()) and {median} @ end())"
    band = _panel(
        "Median within ± SQAD, of the busiest chosen series",
        "s",
        ("median", f"{median} {busiest}"),
        ("upper", f"({median} + {sqad}) {busiest}"),
        ("lower", f"clamp_min({median} - {sqad}, 0) {busiest}"),
        ("usual median", f"{_of('usual_median_seconds')} {busiest}"),
    )
    no_line = DynamicConfigValue("custom.lineWidth", 0)
    filled = [DynamicConfigValue("custom.fillBelowTo", "lower"), DynamicConfigValue("custom.fillOpacity", 20)]
    other_units = f'{{__name__=~"qadstream_(median|sqad)(_bytes)?", {_SERIES}}}'
    return [
        _panel(
            "Degraded: share of requests that are slow", "percentunit", (_AUTOMATIC, _of("slow_ratio"))
        ).no_value("none"),
        _panel("Degraded: slow means over", "s", (_AUTOMATIC, _of("slow_limit_seconds"))).no_value("none"),
        band.override_by_name("upper", [no_line, *filled]).override_by_name("lower", [no_line]),
        _panel(
            "SQAD against its baseline, of the busiest chosen series",
            "s",
            ("SQAD", f"{sqad} {busiest}"),
            ("baseline", f"({sqad} / ignoring (estimator) ({ratio} > 0)) {busiest}"),
        ),
        _with_lines(
            _panel(
                "Most changed series: dispersion over its baseline",
                "none",
                (_AUTOMATIC, f"topk(10, max without (estimator) ({_of('dispersion_change_ratio')}))"),
            ),
            1.25,
        ),
        _panel("Anomalies", "none", (_AUTOMATIC, f"{_of('anomaly')} == 1")).no_value("none"),
        _panel("Highest medians", "s", (_AUTOMATIC, f"topk(10, {median})")),
        _panel("Median and SQAD of what is not a time", "short", (_AUTOMATIC, f"topk(20, {other_units})")),
    ]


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


def _of(metric: str, estimator: str = "") -> str:
    which = f', estimator="{estimator}"' if estimator else ""
    return f"qadstream_{metric}{{{_SERIES}{which}}}"


def _panel(title: str, unit: str, *queries: tuple[str, str]) -> timeseries.Panel:
    panel = timeseries.Panel().title(title).unit(unit).datasource(_SOURCE).span(12).height(8).min(0)
    for name, (legend, expression) in zip("ABCD", queries, strict=False):
        panel.with_target(prometheus.Dataquery().expr(expression).legend_format(legend).ref_id(name))
    return panel.legend(common.VizLegendOptions().show_legend(True))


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
