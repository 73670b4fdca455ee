# make generate, from scripts/monitoring.
groups:
- name: qadstream
  rules:
  - alert: QadstreamLatencyDegraded
    expr: (max without (instance, pod) (last_over_time(qadstream_anomaly{kind="degraded",scope="fleet"}[2m])) or
      (last_over_time(qadstream_anomaly{kind="degraded",scope=""}[2m]) unless on (monitor) max without (instance,
      pod) (last_over_time(qadstream_anomaly{kind="degraded",scope="fleet"}[2m])))) > 0
    for: 0s
    labels:
      severity: page
    annotations:
      summary: Requests of {{ $labels.monitor }} are slower than usual
      runbook_url: docs/runbook.md#qadstreamlatencydegraded
  - alert: QadstreamLatencyErratic
    expr: (((max without (instance, pod) (last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m]))
      or (last_over_time(qadstream_anomaly{kind="dispersion_up",scope=""}[2m]) unless on (monitor) max without (instance,
      pod) (last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m])))) unless ignoring (kind)
      (max without (instance, pod) (last_over_time({__name__=~"qadstream_usual_median(_seconds|_bytes)?",scope="fleet"}[2m]))
      or last_over_time({__name__=~"qadstream_usual_median(_seconds|_bytes)?",scope=""}[2m]))) or 0 * (max without
      (instance, pod) (last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m])) or (last_over_time(qadstream_anomaly{kind="dispersion_up",scope=""}[2m])
      unless on (monitor) max without (instance, pod) (last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m])))))
      > 0
    for: 0s
    labels:
      severity: page
    annotations:
      summary: Latency of {{ $labels.monitor }} has turned erratic
      runbook_url: docs/runbook.md#qadstreamlatencyerratic
  - alert: QadstreamLatencyErratic
    expr: (((max without (instance, pod) (last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m]))
      or (last_over_time(qadstream_anomaly{kind="dispersion_up",scope=""}[2m]) unless on (monitor) max without (instance,
      pod) (last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m])))) and ignoring (kind) (max
      without (instance, pod) (last_over_time({__name__=~"qadstream_usual_median(_seconds|_bytes)?",scope="fleet"}[2m]))
      or last_over_time({__name__=~"qadstream_usual_median(_seconds|_bytes)?",scope=""}[2m]))) or 0 * (max without
      (instance, pod) (last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m])) or (last_over_time(qadstream_anomaly{kind="dispersion_up",scope=""}[2m])
      unless on (monitor) max without (instance, pod) (last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m])))))
      > 0
    for: 0s
    labels:
      severity: warning
    annotations:
      summary: Latency of {{ $labels.monitor }} has turned erratic
      runbook_url: docs/runbook.md#qadstreamlatencyerratic
  - alert: QadstreamMedianRaised
    expr: (max without (instance, pod) (last_over_time(qadstream_anomaly{kind="median_up",scope="fleet"}[2m])) or
      (last_over_time(qadstream_anomaly{kind="median_up",scope=""}[2m]) unless on (monitor) max without (instance,
      pod) (last_over_time(qadstream_anomaly{kind="median_up",scope="fleet"}[2m])))) > 0
    for: 0s
    labels:
      severity: warning
    annotations:
      summary: The median latency of {{ $labels.monitor }} has risen
      runbook_url: docs/runbook.md#qadstreammedianraised
  - alert: QadstreamEstimatorDegenerate
    expr: (sum without (estimator) (qadstream_degenerate) * (({__name__=~"qadstream_mad(_seconds|_bytes)?"} == 0)
      + 1) or 0 * sum without (estimator) (qadstream_degenerate)) > 0
    for: 30m
    labels:
      severity: info
    annotations:
      summary: A dispersion of {{ $labels.monitor }} is zero, because of ties
      runbook_url: docs/runbook.md#qadstreamestimatordegenerate
  - alert: QadstreamSeriesSilent
    expr: (((increase(qadstream_samples_total{scope=""}[1h]) unless increase(qadstream_samples_total[10m]) > 0)
      or 0 * increase(qadstream_samples_total{scope=""}[1h])) and on (job, instance) up == 1) > 600
    for: 2m
    labels:
      severity: warning
    annotations:
      summary: A busy series of {{ $labels.monitor }} has gone silent
      runbook_url: docs/runbook.md#qadstreamseriessilent
  - alert: QadstreamSourceSilent
    expr: ((increase(qadstream_accepted_total[10m]) == bool 0) + (1 - qadstream_source_up)) > 0
    for: 5m
    labels:
      severity: warning
    annotations:
      summary: Source {{ $labels.source }} on {{ $labels.instance }} is down or has no samples
      runbook_url: docs/runbook.md#qadstreamsourcesilent
  - alert: QadstreamLosingSamples
    expr: (increase(qadstream_rejected_total{reason=~"line_limit|label_limit|body_limit|series_limit|connection_limit|kernel_drop|overload"}[5m])
      or increase(qadstream_evicted_samples_total[5m])) > 0
    for: 10m
    labels:
      severity: warning
    annotations:
      summary: The agent on {{ $labels.instance }} is losing samples
      runbook_url: docs/runbook.md#qadstreamlosingsamples
  - alert: QadstreamAgentDown
    expr: ((1 - up and on (job, instance) last_over_time(qadstream_build_info[1d])) or absent(qadstream_build_info))
      > 0
    for: 5m
    labels:
      severity: page
    annotations:
      summary: The agent {{ $labels.instance }} is down
      runbook_url: docs/runbook.md#qadstreamagentdown
  - alert: QadstreamReloadFailed
    expr: (1 - qadstream_config_last_reload_successful) > 0
    for: 10m
    labels:
      severity: warning
    annotations:
      summary: The agent on {{ $labels.instance }} refused its new config
      runbook_url: docs/runbook.md#qadstreamreloadfailed
  - alert: QadstreamStateNotSaved
    expr: (1 - qadstream_state_last_save_successful) > 0
    for: 10m
    labels:
      severity: warning
    annotations:
      summary: The agent on {{ $labels.instance }} cannot save its state
      runbook_url: docs/runbook.md#qadstreamstatenotsaved
  - alert: QadstreamAgentBehind
    expr: (increase(qadstream_skipped_evaluations_total[5m]) + (1 - qadstream_healthy)) > 0
    for: 10m
    labels:
      severity: warning
    annotations:
      summary: The agent on {{ $labels.instance }} is behind or unhealthy
      runbook_url: docs/runbook.md#qadstreamagentbehind
  - alert: QadstreamKafkaDown
    expr: (1 - qadstream_kafka_up) > 0
    for: 5m
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.instance }} cannot use Kafka'
      runbook_url: docs/runbook.md#qadstreamkafkadown
  - alert: QadstreamKafkaLosingSamples
    expr: (increase(qadstream_kafka_dropped_samples_total{reason!="duplicate"}[5m]) or increase(qadstream_kafka_unreadable_records_total[5m]))
      > 0
    for: 10m
    labels:
      severity: warning
    annotations:
      summary: Samples on {{ $labels.instance }} do not reach the fleet's windows
      runbook_url: docs/runbook.md#qadstreamkafkalosingsamples
  - alert: QadstreamKafkaLagging
    expr: (qadstream_kafka_lag_seconds) > 30
    for: 10m
    labels:
      severity: warning
    annotations:
      summary: The worker {{ $labels.instance }} is behind its partitions
      runbook_url: docs/runbook.md#qadstreamkafkalagging
  - alert: QadstreamFleetDisagrees
    expr: (qadstream_kafka_config_mismatch) > 0
    for: 30m
    labels:
      severity: warning
    annotations:
      summary: Agents and workers disagree about {{ $labels.monitor }}
      runbook_url: docs/runbook.md#qadstreamfleetdisagrees
