# make generate, from scripts/monitoring.
apiVersion: 1
groups:
- orgId: 1
  name: qadstream
  folder: qadstream
  interval: 30s
  rules:
  - uid: qadstreamlatencydegraded
    title: QadstreamLatencyDegraded
    condition: firing
    data:
    - refId: signal
      datasourceUid: qadstream-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: signal
        expr: max without (instance, pod) (last_over_time(qadstream_anomaly{kind="degraded",scope="fleet"}[2m]))
          or (last_over_time(qadstream_anomaly{kind="degraded",scope=""}[2m]) unless on (monitor) max without (instance,
          pod) (last_over_time(qadstream_anomaly{kind="degraded",scope="fleet"}[2m])))
        instant: true
        range: false
    - refId: firing
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: firing
        type: threshold
        expression: signal
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    noDataState: OK
    execErrState: KeepLast
    for: 0s
    labels:
      severity: page
    annotations:
      summary: Requests of {{ $labels.monitor }} are slower than usual
      runbook_url: docs/runbook.md#qadstreamlatencydegraded
  - uid: qadstreamlatencyerratic
    title: QadstreamLatencyErratic
    condition: firing
    data:
    - refId: signal
      datasourceUid: qadstream-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: signal
        expr: ((max without (instance, pod) (last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m]))
          or (last_over_time(qadstream_anomaly{kind="dispersion_up",scope=""}[2m]) unless on (monitor) max without
          (instance, pod) (last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m])))) unless ignoring
          (kind) (max without (instance, pod) (last_over_time({__name__=~"qadstream_usual_median(_seconds|_bytes)?",scope="fleet"}[2m]))
          or last_over_time({__name__=~"qadstream_usual_median(_seconds|_bytes)?",scope=""}[2m]))) or 0 * (max without
          (instance, pod) (last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m])) or (last_over_time(qadstream_anomaly{kind="dispersion_up",scope=""}[2m])
          unless on (monitor) max without (instance, pod) (last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m]))))
        instant: true
        range: false
    - refId: firing
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: firing
        type: threshold
        expression: signal
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    noDataState: OK
    execErrState: KeepLast
    for: 0s
    labels:
      severity: page
    annotations:
      summary: Latency of {{ $labels.monitor }} has turned erratic
      runbook_url: docs/runbook.md#qadstreamlatencyerratic
  - uid: qadstreamlatencyerratic-warning
    title: QadstreamLatencyErratic-warning
    condition: firing
    data:
    - refId: signal
      datasourceUid: qadstream-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: signal
        expr: ((max without (instance, pod) (last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m]))
          or (last_over_time(qadstream_anomaly{kind="dispersion_up",scope=""}[2m]) unless on (monitor) max without
          (instance, pod) (last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m])))) and ignoring
          (kind) (max without (instance, pod) (last_over_time({__name__=~"qadstream_usual_median(_seconds|_bytes)?",scope="fleet"}[2m]))
          or last_over_time({__name__=~"qadstream_usual_median(_seconds|_bytes)?",scope=""}[2m]))) or 0 * (max without
          (instance, pod) (last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m])) or (last_over_time(qadstream_anomaly{kind="dispersion_up",scope=""}[2m])
          unless on (monitor) max without (instance, pod) (last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m]))))
        instant: true
        range: false
    - refId: firing
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: firing
        type: threshold
        expression: signal
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    noDataState: OK
    execErrState: KeepLast
    for: 0s
    labels:
      severity: warning
    annotations:
      summary: Latency of {{ $labels.monitor }} has turned erratic
      runbook_url: docs/runbook.md#qadstreamlatencyerratic
  - uid: qadstreammedianraised
    title: QadstreamMedianRaised
    condition: firing
    data:
    - refId: signal
      datasourceUid: qadstream-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: signal
        expr: max without (instance, pod) (last_over_time(qadstream_anomaly{kind="median_up",scope="fleet"}[2m]))
          or (last_over_time(qadstream_anomaly{kind="median_up",scope=""}[2m]) unless on (monitor) max without (instance,
          pod) (last_over_time(qadstream_anomaly{kind="median_up",scope="fleet"}[2m])))
        instant: true
        range: false
    - refId: firing
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: firing
        type: threshold
        expression: signal
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    noDataState: OK
    execErrState: KeepLast
    for: 0s
    labels:
      severity: warning
    annotations:
      summary: The median latency of {{ $labels.monitor }} has risen
      runbook_url: docs/runbook.md#qadstreammedianraised
  - uid: qadstreamestimatordegenerate
    title: QadstreamEstimatorDegenerate
    condition: firing
    data:
    - refId: signal
      datasourceUid: qadstream-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: signal
        expr: sum without (estimator) (qadstream_degenerate) * (({__name__=~"qadstream_mad(_seconds|_bytes)?"} ==
          0) + 1) or 0 * sum without (estimator) (qadstream_degenerate)
        instant: true
        range: false
    - refId: firing
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: firing
        type: threshold
        expression: signal
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    noDataState: OK
    execErrState: KeepLast
    for: 30m
    labels:
      severity: info
    annotations:
      summary: A dispersion of {{ $labels.monitor }} is zero, because of ties
      runbook_url: docs/runbook.md#qadstreamestimatordegenerate
  - uid: qadstreamseriessilent
    title: QadstreamSeriesSilent
    condition: firing
    data:
    - refId: signal
      datasourceUid: qadstream-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: signal
        expr: ((increase(qadstream_samples_total{scope=""}[1h]) unless increase(qadstream_samples_total[10m]) >
          0) or 0 * increase(qadstream_samples_total{scope=""}[1h])) and on (job, instance) up == 1
        instant: true
        range: false
    - refId: firing
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: firing
        type: threshold
        expression: signal
        conditions:
        - evaluator:
            type: gt
            params:
            - 600
    noDataState: OK
    execErrState: KeepLast
    for: 2m
    labels:
      severity: warning
    annotations:
      summary: A busy series of {{ $labels.monitor }} has gone silent
      runbook_url: docs/runbook.md#qadstreamseriessilent
  - uid: qadstreamsourcesilent
    title: QadstreamSourceSilent
    condition: firing
    data:
    - refId: signal
      datasourceUid: qadstream-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: signal
        expr: (increase(qadstream_accepted_total[10m]) == bool 0) + (1 - qadstream_source_up)
        instant: true
        range: false
    - refId: firing
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: firing
        type: threshold
        expression: signal
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    noDataState: OK
    execErrState: KeepLast
    for: 5m
    labels:
      severity: warning
    annotations:
      summary: Source {{ $labels.source }} on {{ $labels.instance }} is down or has no samples
      runbook_url: docs/runbook.md#qadstreamsourcesilent
  - uid: qadstreamlosingsamples
    title: QadstreamLosingSamples
    condition: firing
    data:
    - refId: signal
      datasourceUid: qadstream-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: signal
        expr: increase(qadstream_rejected_total{reason=~"line_limit|label_limit|body_limit|series_limit|connection_limit|kernel_drop|overload"}[5m])
          or increase(qadstream_evicted_samples_total[5m])
        instant: true
        range: false
    - refId: firing
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: firing
        type: threshold
        expression: signal
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    noDataState: OK
    execErrState: KeepLast
    for: 10m
    labels:
      severity: warning
    annotations:
      summary: The agent on {{ $labels.instance }} is losing samples
      runbook_url: docs/runbook.md#qadstreamlosingsamples
  - uid: qadstreamagentdown
    title: QadstreamAgentDown
    condition: firing
    data:
    - refId: signal
      datasourceUid: qadstream-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: signal
        expr: (1 - up and on (job, instance) last_over_time(qadstream_build_info[1d])) or absent(qadstream_build_info)
        instant: true
        range: false
    - refId: firing
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: firing
        type: threshold
        expression: signal
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    noDataState: Alerting
    execErrState: Error
    for: 5m
    labels:
      severity: page
    annotations:
      summary: The agent {{ $labels.instance }} is down
      runbook_url: docs/runbook.md#qadstreamagentdown
  - uid: qadstreamreloadfailed
    title: QadstreamReloadFailed
    condition: firing
    data:
    - refId: signal
      datasourceUid: qadstream-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: signal
        expr: 1 - qadstream_config_last_reload_successful
        instant: true
        range: false
    - refId: firing
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: firing
        type: threshold
        expression: signal
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    noDataState: OK
    execErrState: KeepLast
    for: 10m
    labels:
      severity: warning
    annotations:
      summary: The agent on {{ $labels.instance }} refused its new config
      runbook_url: docs/runbook.md#qadstreamreloadfailed
  - uid: qadstreamstatenotsaved
    title: QadstreamStateNotSaved
    condition: firing
    data:
    - refId: signal
      datasourceUid: qadstream-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: signal
        expr: 1 - qadstream_state_last_save_successful
        instant: true
        range: false
    - refId: firing
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: firing
        type: threshold
        expression: signal
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    noDataState: OK
    execErrState: KeepLast
    for: 10m
    labels:
      severity: warning
    annotations:
      summary: The agent on {{ $labels.instance }} cannot save its state
      runbook_url: docs/runbook.md#qadstreamstatenotsaved
  - uid: qadstreamagentbehind
    title: QadstreamAgentBehind
    condition: firing
    data:
    - refId: signal
      datasourceUid: qadstream-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: signal
        expr: increase(qadstream_skipped_evaluations_total[5m]) + (1 - qadstream_healthy)
        instant: true
        range: false
    - refId: firing
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: firing
        type: threshold
        expression: signal
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    noDataState: OK
    execErrState: KeepLast
    for: 10m
    labels:
      severity: warning
    annotations:
      summary: The agent on {{ $labels.instance }} is behind or unhealthy
      runbook_url: docs/runbook.md#qadstreamagentbehind
  - uid: qadstreamkafkadown
    title: QadstreamKafkaDown
    condition: firing
    data:
    - refId: signal
      datasourceUid: qadstream-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: signal
        expr: 1 - qadstream_kafka_up
        instant: true
        range: false
    - refId: firing
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: firing
        type: threshold
        expression: signal
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    noDataState: OK
    execErrState: KeepLast
    for: 5m
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.instance }} cannot use Kafka'
      runbook_url: docs/runbook.md#qadstreamkafkadown
  - uid: qadstreamkafkalosingsamples
    title: QadstreamKafkaLosingSamples
    condition: firing
    data:
    - refId: signal
      datasourceUid: qadstream-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: signal
        expr: increase(qadstream_kafka_dropped_samples_total{reason!="duplicate"}[5m]) or increase(qadstream_kafka_unreadable_records_total[5m])
        instant: true
        range: false
    - refId: firing
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: firing
        type: threshold
        expression: signal
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    noDataState: OK
    execErrState: KeepLast
    for: 10m
    labels:
      severity: warning
    annotations:
      summary: Samples on {{ $labels.instance }} do not reach the fleet's windows
      runbook_url: docs/runbook.md#qadstreamkafkalosingsamples
  - uid: qadstreamkafkalagging
    title: QadstreamKafkaLagging
    condition: firing
    data:
    - refId: signal
      datasourceUid: qadstream-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: signal
        expr: qadstream_kafka_lag_seconds
        instant: true
        range: false
    - refId: firing
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: firing
        type: threshold
        expression: signal
        conditions:
        - evaluator:
            type: gt
            params:
            - 30
    noDataState: OK
    execErrState: KeepLast
    for: 10m
    labels:
      severity: warning
    annotations:
      summary: The worker {{ $labels.instance }} is behind its partitions
      runbook_url: docs/runbook.md#qadstreamkafkalagging
  - uid: qadstreamfleetdisagrees
    title: QadstreamFleetDisagrees
    condition: firing
    data:
    - refId: signal
      datasourceUid: qadstream-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: signal
        expr: qadstream_kafka_config_mismatch
        instant: true
        range: false
    - refId: firing
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: firing
        type: threshold
        expression: signal
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    noDataState: OK
    execErrState: KeepLast
    for: 30m
    labels:
      severity: warning
    annotations:
      summary: Agents and workers disagree about {{ $labels.monitor }}
      runbook_url: docs/runbook.md#qadstreamfleetdisagrees
