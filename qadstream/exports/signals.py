"""The PromQL of the alerts that need more than a line. deploy/prometheus/rules_test.yaml shows it at work."""

from collections.abc import Callable

from qadstream.outputs.prometheus.metrics import FLEET_SERIES

Scoped = Callable[[str], str]
"""Gives an expression for the series that match a condition on `scope`."""

JOBS = "<jobs>"
"""In a signal, it stands for the pattern of the agents' jobs."""

_TARGETS = "last_over_time(qadstream_build_info[5m])"
_OVERWRITTEN = "severity", "alertname"


def last_within_2m(selector: str) -> Scoped:
    """Makes values hold through a restart or a failover. The selector ends in a brace."""
    return lambda scope: f"last_over_time({selector[:-1]},{scope}}}[2m])".replace("{,", "{")


def preserve_labels(signal: str) -> str:
    """Copies the labels that a rule overwrites. Two alerts with equal labels would fail the whole rule."""
    for label in _OVERWRITTEN:
        signal = f'label_replace({signal}, "series_{label}", "$1", "{label}", "(.+)")'
    return signal


def of_the_fleet(signal: Scoped) -> str:
    """Drops the worker's labels, so that a series that moves to another worker stays the same alert."""
    fleet, same_pod = signal('scope="fleet"'), f"on (job, instance, pod) {_TARGETS}"
    # A pod that is not the scraped target's is the series' own.
    return (
        f"max without (instance, pod) (({fleet}) and {same_pod}) "
        f"or max without (instance) (({fleet}) unless {same_pod})"
    )


def of_hosts(signal: Scoped) -> str:
    return signal('scope=""')


def dedupe_fleet(signal: Scoped) -> str:
    """Alerts on the fleet's series, and falls back on a host's own until its fleet series can page."""
    link = last_within_2m(f"{FLEET_SERIES.name}{{}}")
    feeding, ready, same = link('scope=""'), link('scope="fleet"'), FLEET_SERIES.label
    covered = f"{feeding} and on ({same}) {ready}"
    return preserve_labels(
        f"{of_the_fleet(signal)} or (({of_hosts(signal)}) unless ignoring (kind, {same}) ({covered}))"
    )


def anomaly(kind: str) -> Scoped:
    return last_within_2m(f'qadstream_anomaly{{kind="{kind}"}}')


def paging(scope: str) -> str:
    """Is 1 while a series is degraded or failing. One turning into the other must stay the same alert."""
    either = last_within_2m('qadstream_anomaly{kind=~"degraded|failing"}')(scope)
    return f'label_replace(max without (kind) ({either}), "kind", "degraded", "", "")'


def erratic(operator: str) -> Scoped:
    """Returns `dispersion_up`, `and` or `unless` the same series is ready for `degraded`."""
    wide = anomaly("dispersion_up")
    ready = last_within_2m('{__name__=~"qadstream_usual_median(_seconds|_bytes)?"}')
    return lambda scope: f"({wide(scope)} {operator} ignoring (kind) {ready(scope)}) or 0 * {wide(scope)}"


def degenerate() -> str:
    count = "sum without (estimator) (qadstream_degenerate)"
    no_floor = '{__name__=~"qadstream_mad(_seconds|_bytes)?"} == 0'
    return preserve_labels(f"{count} * (({no_floor}) + 1) or 0 * {count}")


def series_silent() -> str:
    """Counts the past hour's samples of a series with no new ones on any agent of its job: pods move."""
    total, hourly = "qadstream_samples_total", 'increase(qadstream_samples_total{scope=""}[1h])'
    # A series that has paused and resumed before, as a job or a buffered log does, gets ten minutes.
    has_paused = f"resets(({total} == bool {total} offset 90s)[30m:1m]) > 0"
    is_alive = (
        f"({total} unless {total} == {total} offset 90s) or (increase({total}[10m]) > 0 and {has_paused})"
    )
    anywhere = f"ignoring (instance, node, pod, exported_pod) ({is_alive})"
    return preserve_labels(f"(({hourly} unless {anywhere}) or 0 * {hourly}) and on (job, instance) up == 1")


def source_silent() -> str:
    """A source is down, has no samples on any agent of its kind, or stopped on a host with no successor."""
    peers = "(job, namespace, qadstream_app, source)"
    now, before = "rate(qadstream_accepted_total[10m])", "rate(qadstream_accepted_total[50m] offset 10m)"
    everywhere = f"{now} == 0 unless on {peers} {now} > 0"
    busy = 'rate(qadstream_accepted_total{pod=""}[50m] offset 10m) > 0.2'
    shortfall = f"(sum by {peers} ({before}) - sum by {peers} ({now}))"
    alone = f"({busy} and {now} == 0) / 2 < on {peers} group_left () {shortfall}"
    # The DaemonSet for logs also runs on nodes that have no such pod.
    idle = 'rate(qadstream_accepted_total{qadstream_app="qadstream-logs"}[2m]) == 0'
    down = f"(1 - qadstream_source_up) unless ({idle} and on {peers} {now} > 0)"
    return f"(({everywhere}) + 1) or ({alone}) or ({down})"


def agent_down() -> str:
    """Is 1 for an agent that does not answer or keeps restarting, and if there is no agent at all."""
    # A target is ours by its job's name, or because it was an agent. The alert itself outlasts that memory.
    known = 'last_over_time(qadstream_build_info[1d]) or ALERTS{alertname="QadstreamAgentDown"}'
    ours = f"(up{{job=~{JOBS}}} or (up and on (job, instance) ({known})))"
    started = "process_start_time_seconds"
    # Kubernetes waits up to five minutes between restarts. During that wait, `up` is 0.
    often = f"resets(up[20m]) >= 3 or changes({started}[20m]) >= 4"
    lately = f"changes(up[4m]) > 0 or changes({started}[4m]) > 0"
    looping = f"({often}) and on (job, instance) ({lately})"
    return (
        f"((0 * {ours} + 1) and on (job, instance) ({looping})) or (1 - {ours}) "
        f"or (absent(qadstream_build_info) unless on () {ours})"
    )
