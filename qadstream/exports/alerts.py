"""Each alert, defined once. Prometheus's rule, Grafana's rule and the runbook's entry follow from it."""

import re
from typing import Literal, NamedTuple

from qadstream.exports import signals
from qadstream.exports.signals import Scoped, erratic


class Alert(NamedTuple):
    name: str
    severity: Literal["page", "warning", "info"]
    signal: str | Scoped
    """This is PromQL. It is scoped if a fleet's series can raise the alert in place of its hosts'."""
    lasting: str
    """This is the rule's `for`."""
    summary: str
    runbook: str
    """Of two rules with one name, only one has the entry."""
    above: float = 0
    comment: str = ""
    """This explains the expression, to whoever reviews the rules."""
    title_suffix: str = ""

    @property
    def title(self) -> str:
        """Grafana wants each only once."""
        return self.name + self.title_suffix

    @property
    def is_a_page(self) -> bool:
        """The rule that pages only for older agents does not count."""
        return self.severity == "page" and bool(self.runbook)

    @property
    def is_about_a_series(self) -> bool:
        return SERIES in self.summary or callable(self.signal)

    @property
    def plain_runbook(self) -> str:
        """It lacks the links, which lead into the docs."""
        return re.sub(r"\[(.*?)\]\(.*?\)", r"\1", self.runbook)


SERIES = "<series>"
"""In a summary, it stands for the series' monitor and labels."""

_LOSSES = "line_limit|label_limit|body_limit|series_limit|connection_limit|kernel_drop|overload"

DEGRADED = Alert(
    "QadstreamLatencyDegraded",
    "page",
    signals.paging,
    lasting="0s",  # The agent has waited already.
    summary=f"{SERIES}: requests are slower than usual.",  # Only an agent without incidents has no sentence.
    runbook="Start with the [suspect](suspects.md) or the [cause](causes.md), if one is named. Otherwise, if "
    "most requests are hit, look for a deploy, a bad dependency or load. If few are, look for one "
    "replica or time-outs. The [status page](status-page.md) has charts and example requests. If the "
    "change is meant, run `qadstream accept`. If requests are quick enough, set "
    "`anomalies.ignore_below`, or raise the limit in `thresholds`.",
    comment="One alert for each incident, in the agent's words. qadstream_anomaly is for older agents.",
)

_ERRATIC = Alert(
    "QadstreamLatencyErratic",
    "page",
    erratic("unless"),
    "0s",
    f"{SERIES}: latency has turned erratic.",
    "",
    comment="Only for older agents, where degraded is not ready. Newer ones open an incident.",
)

_FOR_EVERY_AGENT = (
    DEGRADED,
    _ERRATIC,
    _ERRATIC._replace(
        severity="warning",
        title_suffix="-warning",
        signal=erratic("and"),
        runbook="Latencies are spread much more widely than usual. Open the series on the status page, and "
        "look at its histogram. If it has a second hump, look for a slow replica or dependency. If it has "
        "one wide hump, look for contention or retries. If the change is meant, do nothing: it becomes the "
        "new normal in two hours. If this came as a page, the agent is from a release without incidents, and "
        "had no better sign of trouble.",
        comment="This warning and the next stay quiet during an incident.",
    ),
    Alert(
        "QadstreamMedianRaised",
        "warning",
        signals.median_raised,
        "0s",
        f"{SERIES}: the median latency has risen.",
        "Most requests are slower than usual. Look for what they share: a deploy, a dependency, or load.",
    ),
    Alert(
        "QadstreamReleaseRegressed",
        "warning",
        signals.regressed,
        "0s",
        '{{ or $labels.qadstream_regression "A release has regressed." }}',
        "A new [release](compare.md#releases) is surely slower or more erratic than the one before. The "
        "agent has ruled out a warm-up, a regular job and a change of traffic. Roll the release back, or "
        "mend it. If the change is meant, run `qadstream accept`. Otherwise the warning lasts a day.",
    ),
    Alert(
        "QadstreamEstimatorDegenerate",
        "info",
        signals.degenerate(),
        "30m",
        f"{SERIES}: a dispersion is zero, because of ties.",
        "Nothing is wrong with the service, and slowness still pages. Over half of a series' samples are "
        "equal, so its MAD is zero. If a query of yours divides by MAD, use SQAD or OQAD there. If a "
        "threshold is on an estimator that is zero, it cannot fire: move it to the one that the agent's log "
        "names. To end this alert, measure with a finer clock, or set the monitor's `floor`.",
        comment="With a floor, MAD is not 0.",
    ),
    Alert(
        "QadstreamSeriesSilent",
        "warning",
        signals.series_silent(),
        "30s",
        f"{SERIES}: it was busy, and has gone silent.",
        "A busy series gets no more requests, so it cannot page. Check whether the service still gets "
        "traffic. If it does, look for a changed name or label: the status page lists names that match no "
        "monitor. If the series is meant to be gone, do nothing: the alert ends within the hour. Busy means "
        "over 600 samples in the past hour. Silent means none for two minutes on any agent of the job, or "
        "for ten if the series often pauses.",
        above=600,
        comment="Busy in the past hour, and now silent on every agent. One that often pauses gets longer.",
    ),
    Alert(
        "QadstreamSourceSilent",
        "warning",
        signals.source_silent(),
        "5m",
        "Source {{ $labels.source }} on {{ $labels.instance }} is down or has no samples",
        "A source gives the agent no samples, so its services look healthy whatever happens. Open that "
        "agent's status page. If it says that the source is down, it also says why, and shows any line that "
        "did not fit. If the source is up, check the sender's address, or the log's path. If the alert is "
        "for one host alone, check why that host lost traffic that no other took over. One idle pod never "
        "raises this alert.",
        comment="Silent on all agents; or on one whose traffic no other took over; or down.",
    ),
    Alert(
        "QadstreamLosingSamples",
        "warning",
        f'increase(qadstream_rejected_total{{reason=~"{_LOSSES}"}}[5m])\n'
        "or increase(qadstream_evicted_samples_total[5m])",
        "10m",
        "The agent on {{ $labels.instance }} is losing samples",
        "The agent has hit a limit, so its figures describe only part of the traffic. If the alert has the "
        "label `reason`, look that up among [the limits](operations.md#limits). If it has none, the limit is "
        "`limits.samples`, and windows are being cut short. Raise the limit, or take a label out of `by`.",
    ),
    Alert(
        "QadstreamAgentDown",
        "page",
        signals.agent_down(),
        "5m",
        '{{ with index $labels "instance" }}The agent {{ . }} is down or keeps restarting'
        "{{ else }}No agent is being scraped{{ end }}",
        "Nobody is watching this latency. Read the agent's log, and the scrape's error on Prometheus's "
        "targets page. A target counts as an agent if its job is named qadstream, or if it was one in the "
        "last day.",
        comment="It keeps restarting; or does not answer; or there is no agent at all.",
    ),
    Alert(
        "QadstreamReloadFailed",
        "warning",
        "1 - qadstream_config_last_reload_successful",
        "10m",
        "The agent on {{ $labels.instance }} refused its new config",
        "The agent goes on with its old config, but would not survive a restart. Run `qadstream check` on "
        "the file, or read the log, and mend what it names.",
    ),
    Alert(
        "QadstreamStateNotSaved",
        "warning",
        "1 - qadstream_state_last_save_successful",
        "10m",
        "The agent on {{ $labels.instance }} cannot save its state",
        "A restart would lose what the agent has learned since its last good save. Read the log for the "
        "reason. It is usually a full disk, permissions, or a state file from a newer release.",
    ),
    Alert(
        "QadstreamAgentBehind",
        "warning",
        "increase(qadstream_skipped_evaluations_total[5m]) + (1 - qadstream_healthy)",
        "10m",
        "The agent on {{ $labels.instance }} is behind or unhealthy",
        "Alerts from this agent may be late. Open its `/-/healthy`. If that names a fault, read the log. If "
        "it says ok, evaluations take longer than `interval`: give the agent more CPU, lengthen `interval`, "
        "or watch fewer series.",
    ),
)

FLEET_ALERTS = (
    Alert(
        "QadstreamKafkaDown",
        "warning",
        "1 - qadstream_kafka_up",
        "5m",
        "{{ $labels.instance }} cannot use Kafka",
        "Read the log. It names the cause: the brokers, a partition with no leader, the credentials, an ACL "
        "or a missing topic. Meanwhile an agent buffers its samples, and goes on watching its own series. If "
        "the fleet loses a series, each host pages for it instead.",
    ),
    Alert(
        "QadstreamKafkaLosingSamples",
        "warning",
        'increase(qadstream_kafka_dropped_samples_total{reason!="duplicate"}[5m]) '
        "or increase(qadstream_kafka_unreadable_records_total[5m])",
        "10m",
        "Samples on {{ $labels.instance }} do not reach the fleet's windows",
        "The fleet's figures describe only part of the traffic. If the alert has the label `reason`, look "
        "that up under [what is dropped](fleet.md#what-is-dropped). If it has none, a worker cannot read "
        "newer records: upgrade it.",
    ),
    Alert(
        "QadstreamKafkaLagging",
        "warning",
        "qadstream_kafka_lag_seconds",
        "10m",
        "The worker {{ $labels.instance }} is behind its partitions",
        "The worker lacks the newest samples, so its alerts are late. Give it more CPU, or add workers, up "
        "to the number of partitions. If one series is too busy for one worker, split it with `by`.",
        above=30,
    ),
    Alert(
        "QadstreamFleetDisagrees",
        "warning",
        "qadstream_kafka_config_mismatch",
        "30m",
        "Agents and workers disagree about {{ $labels.monitor }}",
        "Agents and workers have different configs for this monitor. During a rollout, wait. Otherwise, find "
        "the process that has the old config: it was not reloaded, or it refused the new one.",
    ),
)

ALERTS = _FOR_EVERY_AGENT + FLEET_ALERTS
