"""The PromQL of the alerts that need more than a line. deploy/prometheus/rules_test.yaml shows it at work."""

from collections.abc import Callable

from qadstream.exports.site import Site
from qadstream.outputs.prometheus.incidents import IN_INCIDENT, INCIDENT
from qadstream.outputs.prometheus.metrics import FLEET_SERIES, REGRESSION

Scoped = Callable[[str], str]
"""Gives an expression for the series that match a condition on `scope`, or with none for all."""

JOBS = "<jobs>"
"""In a signal, it stands for the pattern of the agents' jobs."""

HOSTS, _WORKERS = 'scope=""', 'scope="fleet"'

_TARGETS = "last_over_time(qadstream_build_info[5m])"


def last_within_2m(metric: str, *matchers: str) -> str:
    """Makes values hold through a restart or a failover."""
    selector = ",".join(filter(None, matchers))
    return f"last_over_time({metric}{selector and f'{{{selector}}}'}[2m])"


def copy_label(signal: str, label: str, to: str, pattern: str = "(.+)") -> str:
    return f'label_replace({signal},\n"{to}","$1","{label}","{pattern}")'


def preserve_labels(signal: str, site: Site) -> str:
    """Copies the labels that a rule overwrites. Two alerts with equal labels would fail the whole rule."""
    for label in site.overwritten:
        signal = copy_label(signal, label, f"series_{label}")
    return signal


def of_workers(signal: Scoped) -> str:
    """Drops the worker's labels, so that a series that moves to another worker stays the same alert."""
    fleet, same_pod = signal(_WORKERS), f"on (job, instance, pod) {_TARGETS}"
    # A pod that is not the scraped target's is the series' own.
    return (
        f"max without (instance, pod) (({fleet})\nand {same_pod})\n"
        f"or max without (instance) (({fleet})\nunless {same_pod})"
    )


def of_hosts(signal: Scoped) -> str:
    """A host alerts for itself until the fleet's series that it feeds can page."""
    feeding, ready = (last_within_2m(FLEET_SERIES.name, scope) for scope in (HOSTS, _WORKERS))
    same = FLEET_SERIES.label
    added = f"kind, {REGRESSION.label}, {same}"
    return f"({signal(HOSTS)})\nunless ignoring ({added}) ({feeding}\n  and on ({same}) {ready})"


def paging(scope: str) -> str:
    """Is 1 for an incident. Only an agent from before incidents has an alarm that is in none."""
    incident = last_within_2m(INCIDENT.name, scope)
    alarm = last_within_2m("qadstream_anomaly", 'kind=~"degraded|failing"', scope)
    # The product drops __name__, with which Grafana would pair the signal with no other query.
    return f"1*{incident}\nor max without(kind)({alarm})\nunless {last_within_2m(IN_INCIDENT.name, scope)}"


def erratic(operator: str) -> Scoped:
    """Returns `dispersion_up`, `and` or `unless` the same series is ready for `degraded`."""

    def signal(scope: str) -> str:
        wide = _anomaly("dispersion_up", scope)
        ready = last_within_2m("", '__name__=~"qadstream_usual_median.*"', scope)
        return f"{wide}\n{operator} ignoring (kind) {ready}{_unless_in_incident(scope)}"

    return signal


def median_raised(scope: str) -> str:
    return f"{_anomaly('median_up', scope)}{_unless_in_incident(scope)}"


def regressed(scope: str) -> str:
    """The sentence can be a label, since it stays the same. The anomaly serves if relabelling drops that."""
    sentence, anomaly = last_within_2m(REGRESSION.name, scope), _anomaly("regressed", scope)
    return f"{sentence}\nor ignoring (kind, {REGRESSION.label}) {anomaly}"


def _anomaly(kind: str, scope: str) -> str:
    return last_within_2m("qadstream_anomaly", f'kind="{kind}"', scope)


def _unless_in_incident(scope: str) -> str:
    return f"\nunless ignoring (kind) {last_within_2m(IN_INCIDENT.name, scope)}"


def degenerate() -> str:
    count = "sum without (estimator) (qadstream_degenerate)"
    no_floor = '{__name__=~"qadstream_mad(_seconds|_bytes)?"} == 0'
    return f"{count} * (({no_floor}) + 1)\nor 0 * {count}"


def series_silent() -> str:
    """Counts the past hour's samples of a series with no new ones on any agent of its job: pods move."""
    total, hourly = "qadstream_samples_total", 'increase(qadstream_samples_total{scope=""}[1h])'
    # A series that has paused and resumed before, as a job or a buffered log does, gets ten minutes.
    has_paused = f"resets(({total} == bool {total} offset 90s)[30m:1m]) > 0"
    has_risen = f"({total} unless {total} == {total} offset 90s)"
    is_alive = f"{has_risen}\n  or (increase({total}[10m]) > 0\n    and {has_paused})"
    anywhere = f"ignoring (instance, node, pod, exported_pod) (\n  {is_alive})"
    return f"(({hourly} unless {anywhere})\nor 0 * {hourly}) and on (job, instance) up == 1"


def source_silent() -> str:
    """A source is down, has no samples on any agent of its kind, or stopped on a host with no successor."""
    peers = "(job, namespace, qadstream_app, source)"
    now, before = "rate(qadstream_accepted_total[10m])", "rate(qadstream_accepted_total[50m] offset 10m)"
    everywhere = f"{now} == 0\n  unless on {peers} {now} > 0"
    busy = 'rate(qadstream_accepted_total{pod=""}[50m] offset 10m) > 0.2'
    shortfall = f"(sum by {peers} ({before})\n  - sum by {peers} ({now}))"
    alone = f"({busy} and {now} == 0) / 2\n  < on {peers} group_left ()\n  {shortfall}"
    # The DaemonSet for logs also runs on nodes that have no such pod.
    idle = 'rate(qadstream_accepted_total{qadstream_app="qadstream-logs"}[2m]) == 0'
    down = f"(1 - qadstream_source_up) unless ({idle}\n  and on {peers} {now} > 0)"
    return f"(({everywhere}) + 1)\nor ({alone})\nor ({down})"


def agent_down() -> str:
    """Is 1 for an agent that does not answer or keeps restarting, and if there is no agent at all."""
    # A target is ours by its job's name, or because it was an agent. The alert itself outlasts that memory.
    known = 'last_over_time(qadstream_build_info[1d]) or ALERTS{alertname="QadstreamAgentDown"}'
    ours = f"(up{{job=~{JOBS}}}\n  or up and on (job, instance) ({known}))"
    started = "process_start_time_seconds"
    # Kubernetes waits up to five minutes between restarts. During that wait, `up` is 0.
    # A few missed scrapes are no restarts, unless the agent has started anew or is down most of the time.
    is_no_blip = f"changes({started}[20m]) >= 2 or avg_over_time(up[20m]) < 0.5"
    often = f"resets(up[20m]) >= 3 and ({is_no_blip})\n    or changes({started}[20m]) >= 4"
    lately = f"changes(up[4m]) > 0 or changes({started}[4m]) > 0"
    looping = f"({often})\n  and on (job, instance) ({lately})"
    return (
        f"((0 * up + 1) and on (job, instance) (\n  {looping})\n  or 1 - up) and {ours}\n"
        f"or (absent(qadstream_build_info) unless on () {ours})"
    )
