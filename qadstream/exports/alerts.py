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
    runbook="Start with the [suspect](suspects.md) or the [cause](causes.md), if one is named. If nearly all "
    "requests fail or are slow, look for what they share: a deploy, a dependency, or load. If only some do, "
    "look for one replica or time-outs. `qadstream incidents` lists the [incident](incidents.md)'s series "
    "and examples. If the change is meant, run `qadstream accept`. If requests are still quick enough, set "
    "`anomalies.ignore_below`. A limit is in `thresholds`.",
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
        runbook="The spread of latencies is well above its baseline, and still was in the newest samples. On "
        "the status page, a second hump in the histogram points to a slow replica or dependency, and one "
        "wide hump to contention or retries. If the change is meant, it becomes the new normal in two hours. "
        "It is a page only from an agent that has no incidents, where `degraded` is off or not ready.",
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
        "A new [release](compare.md#releases) is surely slower or more erratic than the one before, and "
        "no warm-up, habit or change of traffic explains it. The warning holds for a day. Roll the release "
        "back or mend it, or run `qadstream accept` if the change is meant.",
    ),
    Alert(
        "QadstreamEstimatorDegenerate",
        "info",
        signals.degenerate(),
        "30m",
        f"{SERIES}: a dispersion is zero, because of ties.",
        "Nothing is wrong with the service, and the anomaly rules still work. Over half of the samples are "
        "equal, so do not divide by MAD. Use SQAD or OQAD, measure with a finer clock, or set the monitor's "
        "`floor`, which also ends this alert. A threshold on an estimator that is zero cannot fire, and the "
        "agent's log names one that works.",
        comment="With a floor, MAD is not 0.",
    ),
    Alert(
        "QadstreamSeriesSilent",
        "warning",
        signals.series_silent(),
        "30s",
        f"{SERIES}: it was busy, and has gone silent.",
        "It had over 600 samples in the past hour and none for two minutes on any agent of its job, or for "
        "ten if it often pauses. So its other alerts can no longer fire. "
        "Check whether the traffic stopped, or a name or label changed: the status page "
        "lists names that match no monitor. The alert ends by itself within the hour.",
        above=600,
        comment="Busy in the past hour, and now silent on every agent. One that often pauses gets longer.",
    ),
    Alert(
        "QadstreamSourceSilent",
        "warning",
        signals.source_silent(),
        "5m",
        "Source {{ $labels.source }} on {{ $labels.instance }} is down or has no samples",
        "A dead input looks like a healthy service. The status page and the agent's log say why a source is "
        "down, and show a line that did not fit. Otherwise check the sender's address, or the log's path. "
        "Expect this when no agent of a job has samples. Expect it too for one host that was busy within the "
        "hour, if no other took its traffic over. Do not expect it for one idle pod.",
        comment="Silent on all agents; or on one whose traffic no other took over; or down.",
    ),
    Alert(
        "QadstreamLosingSamples",
        "warning",
        f'increase(qadstream_rejected_total{{reason=~"{_LOSSES}"}}[5m])\n'
        "or increase(qadstream_evicted_samples_total[5m])",
        "10m",
        "The agent on {{ $labels.instance }} is losing samples",
        "Statistics now describe only part of the traffic. The label `reason` names [the "
        "limit](operations.md#limits); without one, windows are being shortened to fit `limits.samples`. "
        "Raise the limit, or take a label out of `by`.",
    ),
    Alert(
        "QadstreamAgentDown",
        "page",
        signals.agent_down(),
        "5m",
        '{{ with index $labels "instance" }}The agent {{ . }} is down or keeps restarting'
        "{{ else }}No agent is being scraped{{ end }}",
        "Nobody is watching this latency. Read the agent's log, and see Prometheus's targets page for the "
        "scrape's error. A target counts as an agent by its job's name, or if it served as one in the day "
        "before the alert.",
        comment="It keeps restarting; or does not answer; or there is no agent at all.",
    ),
    Alert(
        "QadstreamReloadFailed",
        "warning",
        "1 - qadstream_config_last_reload_successful",
        "10m",
        "The agent on {{ $labels.instance }} refused its new config",
        "The old config is still in force, but the next restart will fail. The log and `qadstream check` "
        "say why.",
    ),
    Alert(
        "QadstreamStateNotSaved",
        "warning",
        "1 - qadstream_state_last_save_successful",
        "10m",
        "The agent on {{ $labels.instance }} cannot save its state",
        "A restart would go back to the last good state. The log says why: usually a full disk, "
        "permissions, or a file from a newer release.",
    ),
    Alert(
        "QadstreamAgentBehind",
        "warning",
        "increase(qadstream_skipped_evaluations_total[5m]) + (1 - qadstream_healthy)",
        "10m",
        "The agent on {{ $labels.instance }} is behind or unhealthy",
        "If `/-/healthy` names a fault, read the log. Otherwise "
        "evaluations take longer than `interval`, so alerts are late. Give the agent more CPU, lengthen "
        "`interval`, or watch fewer series.",
    ),
)

FLEET_ALERTS = (
    Alert(
        "QadstreamKafkaDown",
        "warning",
        "1 - qadstream_kafka_up",
        "5m",
        "{{ $labels.instance }} cannot use Kafka",
        "The log says why: the brokers, a partition with no leader, the credentials, an ACL or a missing "
        "topic. An agent buffers for now, and its own series go on. Where the fleet lacks a series, the "
        "alerts fall back on each host's.",
    ),
    Alert(
        "QadstreamKafkaLosingSamples",
        "warning",
        'increase(qadstream_kafka_dropped_samples_total{reason!="duplicate"}[5m]) '
        "or increase(qadstream_kafka_unreadable_records_total[5m])",
        "10m",
        "Samples on {{ $labels.instance }} do not reach the fleet's windows",
        "The fleet's statistics describe only part of the traffic. The label `reason` gives [the "
        "cause](fleet.md#what-is-dropped). Without one, a worker cannot read records: upgrade it.",
    ),
    Alert(
        "QadstreamKafkaLagging",
        "warning",
        "qadstream_kafka_lag_seconds",
        "10m",
        "The worker {{ $labels.instance }} is behind its partitions",
        "Its windows lack the newest samples, so alerts are late. Give it more CPU, or add workers, up to "
        "the number of partitions. If one series is too busy for one worker, split it with `by`.",
        above=30,
    ),
    Alert(
        "QadstreamFleetDisagrees",
        "warning",
        "qadstream_kafka_config_mismatch",
        "30m",
        "Agents and workers disagree about {{ $labels.monitor }}",
        "That is normal during a rollout. If it lasts, some process has an old config, or refused a new one.",
    ),
)

ALERTS = _FOR_EVERY_AGENT + FLEET_ALERTS
