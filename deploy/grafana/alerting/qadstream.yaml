# From `qadstream export`.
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
        expr: |-
          label_replace(label_replace(max without (instance, pod) ((1*last_over_time(qadstream_incident{scope="fleet"}[2m])
          or max without(kind)(last_over_time(qadstream_anomaly{kind=~"degraded|failing",scope="fleet"}[2m]))
          unless last_over_time(qadstream_in_incident{scope="fleet"}[2m]))
          and on (job, instance, pod) last_over_time(qadstream_build_info[5m]))
          or max without (instance) ((1*last_over_time(qadstream_incident{scope="fleet"}[2m])
          or max without(kind)(last_over_time(qadstream_anomaly{kind=~"degraded|failing",scope="fleet"}[2m]))
          unless last_over_time(qadstream_in_incident{scope="fleet"}[2m]))
          unless on (job, instance, pod) last_over_time(qadstream_build_info[5m])) or ((1*last_over_time(qadstream_incident{scope=""}[2m])
          or max without(kind)(last_over_time(qadstream_anomaly{kind=~"degraded|failing",scope=""}[2m]))
          unless last_over_time(qadstream_in_incident{scope=""}[2m]))
          unless ignoring (kind, qadstream_regression, qadstream_id) (last_over_time(qadstream_fleet_series_info{scope=""}[2m])
            and on (qadstream_id) last_over_time(qadstream_fleet_series_info{scope="fleet"}[2m]))),
          "series_severity","$1","severity","(.+)"),
          "series_alertname","$1","alertname","(.+)")
        instant: true
        range: false
    - refId: info
      datasourceUid: qadstream-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: info
        expr: |-
          label_replace(label_replace(topk without (qadstream_incident, qadstream_summary) (1, max without (instance, pod) ((max without (series_incident, series_summary) (label_replace(label_replace(label_replace(label_replace(qadstream_incident_info{scope="fleet"},
          "qadstream_incident","$1","incident","(.+)"),
          "incident","$1","series_incident","(.*)"),
          "qadstream_summary","$1","summary","(.+)"),
          "summary","$1","series_summary","(.*)")))
          and on (job, instance, pod) last_over_time(qadstream_build_info[5m]))
          or max without (instance) ((max without (series_incident, series_summary) (label_replace(label_replace(label_replace(label_replace(qadstream_incident_info{scope="fleet"},
          "qadstream_incident","$1","incident","(.+)"),
          "incident","$1","series_incident","(.*)"),
          "qadstream_summary","$1","summary","(.+)"),
          "summary","$1","series_summary","(.*)")))
          unless on (job, instance, pod) last_over_time(qadstream_build_info[5m])) or max without (series_incident, series_summary) (label_replace(label_replace(label_replace(label_replace(qadstream_incident_info{scope=""},
          "qadstream_incident","$1","incident","(.+)"),
          "incident","$1","series_incident","(.*)"),
          "qadstream_summary","$1","summary","(.+)"),
          "summary","$1","series_summary","(.*)"))),
          "series_severity","$1","severity","(.+)"),
          "series_alertname","$1","alertname","(.+)") or label_replace(vector(0), "qadstream_none", "1", "", "")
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
      kind: degraded
    annotations:
      summary: '{{ with $values.info }}{{ .Labels.qadstream_summary }}{{ else }}{{ $labels.monitor }}{{ range $k,
        $v := $labels }}{{ if not (match "^(monitor|scope|job|instance|kind|series_.*|__.*|alertname|grafana_folder)$"
        $k) }} {{ $k }}={{ $v }}{{ end }}{{ end }}: requests are slower than usual.{{ end }}'
      dashboard_url: '{{ externalURL }}d/qadstream?var-monitor={{ urlquery $labels.monitor }}{{ if index $labels
        "scope" }}&var-scope=fleet{{ end }}'
      description: 'Start with the suspect or the cause, if one is named. If nearly all requests fail or are slow,
        look for what they share: a deploy, a dependency, or load. If only some do, look for one replica or time-outs.
        `qadstream incidents` lists the incident''s series and examples. If the change is meant, run `qadstream
        accept`. If requests are still quick enough, set `anomalies.ignore_below`. A limit is in `thresholds`.'
      runbook_url: '{{ externalURL }}alerting/grafana/qadstreamlatencydegraded/view'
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
        expr: |-
          label_replace(label_replace(max without (instance, pod) ((last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m])
          unless ignoring (kind) last_over_time({__name__=~"qadstream_usual_median.*",scope="fleet"}[2m])
          unless ignoring (kind) last_over_time(qadstream_in_incident{scope="fleet"}[2m]))
          and on (job, instance, pod) last_over_time(qadstream_build_info[5m]))
          or max without (instance) ((last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m])
          unless ignoring (kind) last_over_time({__name__=~"qadstream_usual_median.*",scope="fleet"}[2m])
          unless ignoring (kind) last_over_time(qadstream_in_incident{scope="fleet"}[2m]))
          unless on (job, instance, pod) last_over_time(qadstream_build_info[5m])) or ((last_over_time(qadstream_anomaly{kind="dispersion_up",scope=""}[2m])
          unless ignoring (kind) last_over_time({__name__=~"qadstream_usual_median.*",scope=""}[2m])
          unless ignoring (kind) last_over_time(qadstream_in_incident{scope=""}[2m]))
          unless ignoring (kind, qadstream_regression, qadstream_id) (last_over_time(qadstream_fleet_series_info{scope=""}[2m])
            and on (qadstream_id) last_over_time(qadstream_fleet_series_info{scope="fleet"}[2m]))),
          "series_severity","$1","severity","(.+)"),
          "series_alertname","$1","alertname","(.+)")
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
      summary: '{{ $labels.monitor }}{{ range $k, $v := $labels }}{{ if not (match "^(monitor|scope|job|instance|kind|series_.*|__.*|alertname|grafana_folder)$"
        $k) }} {{ $k }}={{ $v }}{{ end }}{{ end }}: latency has turned erratic.'
      description: The spread of latencies is well above its baseline, and still was in the newest samples. On the
        status page, a second hump in the histogram points to a slow replica or dependency, and one wide hump to
        contention or retries. If the change is meant, it becomes the new normal in two hours. It is a page only
        from an agent that has no incidents, where `degraded` is off or not ready.
      runbook_url: '{{ externalURL }}alerting/grafana/qadstreamlatencyerratic/view'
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
        expr: |-
          label_replace(label_replace(max without (instance, pod) ((last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m])
          and ignoring (kind) last_over_time({__name__=~"qadstream_usual_median.*",scope="fleet"}[2m])
          unless ignoring (kind) last_over_time(qadstream_in_incident{scope="fleet"}[2m]))
          and on (job, instance, pod) last_over_time(qadstream_build_info[5m]))
          or max without (instance) ((last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m])
          and ignoring (kind) last_over_time({__name__=~"qadstream_usual_median.*",scope="fleet"}[2m])
          unless ignoring (kind) last_over_time(qadstream_in_incident{scope="fleet"}[2m]))
          unless on (job, instance, pod) last_over_time(qadstream_build_info[5m])) or ((last_over_time(qadstream_anomaly{kind="dispersion_up",scope=""}[2m])
          and ignoring (kind) last_over_time({__name__=~"qadstream_usual_median.*",scope=""}[2m])
          unless ignoring (kind) last_over_time(qadstream_in_incident{scope=""}[2m]))
          unless ignoring (kind, qadstream_regression, qadstream_id) (last_over_time(qadstream_fleet_series_info{scope=""}[2m])
            and on (qadstream_id) last_over_time(qadstream_fleet_series_info{scope="fleet"}[2m]))),
          "series_severity","$1","severity","(.+)"),
          "series_alertname","$1","alertname","(.+)")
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
      summary: '{{ $labels.monitor }}{{ range $k, $v := $labels }}{{ if not (match "^(monitor|scope|job|instance|kind|series_.*|__.*|alertname|grafana_folder)$"
        $k) }} {{ $k }}={{ $v }}{{ end }}{{ end }}: latency has turned erratic.'
      description: The spread of latencies is well above its baseline, and still was in the newest samples. On the
        status page, a second hump in the histogram points to a slow replica or dependency, and one wide hump to
        contention or retries. If the change is meant, it becomes the new normal in two hours. It is a page only
        from an agent that has no incidents, where `degraded` is off or not ready.
      runbook_url: '{{ externalURL }}alerting/grafana/qadstreamlatencyerratic-warning/view'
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
        expr: |-
          label_replace(label_replace(max without (instance, pod) ((last_over_time(qadstream_anomaly{kind="median_up",scope="fleet"}[2m])
          unless ignoring (kind) last_over_time(qadstream_in_incident{scope="fleet"}[2m]))
          and on (job, instance, pod) last_over_time(qadstream_build_info[5m]))
          or max without (instance) ((last_over_time(qadstream_anomaly{kind="median_up",scope="fleet"}[2m])
          unless ignoring (kind) last_over_time(qadstream_in_incident{scope="fleet"}[2m]))
          unless on (job, instance, pod) last_over_time(qadstream_build_info[5m])) or ((last_over_time(qadstream_anomaly{kind="median_up",scope=""}[2m])
          unless ignoring (kind) last_over_time(qadstream_in_incident{scope=""}[2m]))
          unless ignoring (kind, qadstream_regression, qadstream_id) (last_over_time(qadstream_fleet_series_info{scope=""}[2m])
            and on (qadstream_id) last_over_time(qadstream_fleet_series_info{scope="fleet"}[2m]))),
          "series_severity","$1","severity","(.+)"),
          "series_alertname","$1","alertname","(.+)")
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
      summary: '{{ $labels.monitor }}{{ range $k, $v := $labels }}{{ if not (match "^(monitor|scope|job|instance|kind|series_.*|__.*|alertname|grafana_folder)$"
        $k) }} {{ $k }}={{ $v }}{{ end }}{{ end }}: the median latency has risen.'
      description: 'Most requests are slower than usual. Look for what they share: a deploy, a dependency, or load.'
      runbook_url: '{{ externalURL }}alerting/grafana/qadstreammedianraised/view'
  - uid: qadstreamreleaseregressed
    title: QadstreamReleaseRegressed
    condition: firing
    data:
    - refId: signal
      datasourceUid: qadstream-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: signal
        expr: |-
          label_replace(label_replace(max without (instance, pod) ((last_over_time(qadstream_regression_info{scope="fleet"}[2m])
          or ignoring (kind, qadstream_regression) last_over_time(qadstream_anomaly{kind="regressed",scope="fleet"}[2m]))
          and on (job, instance, pod) last_over_time(qadstream_build_info[5m]))
          or max without (instance) ((last_over_time(qadstream_regression_info{scope="fleet"}[2m])
          or ignoring (kind, qadstream_regression) last_over_time(qadstream_anomaly{kind="regressed",scope="fleet"}[2m]))
          unless on (job, instance, pod) last_over_time(qadstream_build_info[5m])) or ((last_over_time(qadstream_regression_info{scope=""}[2m])
          or ignoring (kind, qadstream_regression) last_over_time(qadstream_anomaly{kind="regressed",scope=""}[2m]))
          unless ignoring (kind, qadstream_regression, qadstream_id) (last_over_time(qadstream_fleet_series_info{scope=""}[2m])
            and on (qadstream_id) last_over_time(qadstream_fleet_series_info{scope="fleet"}[2m]))),
          "series_severity","$1","severity","(.+)"),
          "series_alertname","$1","alertname","(.+)")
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
      summary: '{{ or $labels.qadstream_regression "A release has regressed." }}'
      description: A new release is surely slower or more erratic than the one before, and no warm-up, habit or
        change of traffic explains it. The warning holds for a day. Roll the release back or mend it, or run `qadstream
        accept` if the change is meant.
      runbook_url: '{{ externalURL }}alerting/grafana/qadstreamreleaseregressed/view'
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
        expr: |-
          label_replace(label_replace(sum without (estimator) (qadstream_degenerate) * (({__name__=~"qadstream_mad(_seconds|_bytes)?"} == 0) + 1)
          or 0 * sum without (estimator) (qadstream_degenerate),
          "series_severity","$1","severity","(.+)"),
          "series_alertname","$1","alertname","(.+)")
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
      summary: '{{ $labels.monitor }}{{ range $k, $v := $labels }}{{ if not (match "^(monitor|scope|job|instance|kind|series_.*|__.*|alertname|grafana_folder)$"
        $k) }} {{ $k }}={{ $v }}{{ end }}{{ end }}: a dispersion is zero, because of ties.'
      description: Nothing is wrong with the service, and the anomaly rules still work. Over half of the samples
        are equal, so do not divide by MAD. Use SQAD or OQAD, measure with a finer clock, or set the monitor's `floor`,
        which also ends this alert. A threshold on an estimator that is zero cannot fire, and the agent's log names
        one that works.
      runbook_url: '{{ externalURL }}alerting/grafana/qadstreamestimatordegenerate/view'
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
        expr: |-
          label_replace(label_replace(((increase(qadstream_samples_total{scope=""}[1h]) unless ignoring (instance, node, pod, exported_pod) (
            (qadstream_samples_total unless qadstream_samples_total == qadstream_samples_total offset 90s)
            or (increase(qadstream_samples_total[10m]) > 0
              and resets((qadstream_samples_total == bool qadstream_samples_total offset 90s)[30m:1m]) > 0)))
          or 0 * increase(qadstream_samples_total{scope=""}[1h])) and on (job, instance) up == 1,
          "series_severity","$1","severity","(.+)"),
          "series_alertname","$1","alertname","(.+)")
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
    for: 30s
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.monitor }}{{ range $k, $v := $labels }}{{ if not (match "^(monitor|scope|job|instance|kind|series_.*|__.*|alertname|grafana_folder)$"
        $k) }} {{ $k }}={{ $v }}{{ end }}{{ end }}: it was busy, and has gone silent.'
      description: 'It had over 600 samples in the past hour and none for two minutes on any agent of its job, or
        for ten if it often pauses. So its other alerts can no longer fire. Check whether the traffic stopped, or
        a name or label changed: the status page lists names that match no monitor. The alert ends by itself within
        the hour.'
      runbook_url: '{{ externalURL }}alerting/grafana/qadstreamseriessilent/view'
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
        expr: |-
          ((rate(qadstream_accepted_total[10m]) == 0
            unless on (job, namespace, qadstream_app, source) rate(qadstream_accepted_total[10m]) > 0) + 1)
          or ((rate(qadstream_accepted_total{pod=""}[50m] offset 10m) > 0.2 and rate(qadstream_accepted_total[10m]) == 0) / 2
            < on (job, namespace, qadstream_app, source) group_left ()
            (sum by (job, namespace, qadstream_app, source) (rate(qadstream_accepted_total[50m] offset 10m))
            - sum by (job, namespace, qadstream_app, source) (rate(qadstream_accepted_total[10m]))))
          or ((1 - qadstream_source_up) unless (rate(qadstream_accepted_total{qadstream_app="qadstream-logs"}[2m]) == 0
            and on (job, namespace, qadstream_app, source) rate(qadstream_accepted_total[10m]) > 0))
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
      description: A dead input looks like a healthy service. The status page and the agent's log say why a source
        is down, and show a line that did not fit. Otherwise check the sender's address, or the log's path. Expect
        this when no agent of a job has samples. Expect it too for one host that was busy within the hour, if no
        other took its traffic over. Do not expect it for one idle pod.
      runbook_url: '{{ externalURL }}alerting/grafana/qadstreamsourcesilent/view'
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
        expr: |-
          increase(qadstream_rejected_total{reason=~"line_limit|label_limit|body_limit|series_limit|connection_limit|kernel_drop|overload"}[5m])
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
      description: Statistics now describe only part of the traffic. The label `reason` names the limit; without
        one, windows are being shortened to fit `limits.samples`. Raise the limit, or take a label out of `by`.
      runbook_url: '{{ externalURL }}alerting/grafana/qadstreamlosingsamples/view'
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
        expr: |-
          ((0 * up + 1) and on (job, instance) (
            (resets(up[20m]) >= 3 and (changes(process_start_time_seconds[20m]) >= 2 or avg_over_time(up[20m]) < 0.5)
              or changes(process_start_time_seconds[20m]) >= 4)
            and on (job, instance) (changes(up[4m]) > 0 or changes(process_start_time_seconds[4m]) > 0))
            or 1 - up) and (up{job=~"(.*/)?qadstream([-_/].*)?"}
            or up and on (job, instance) (last_over_time(qadstream_build_info[1d]) or ALERTS{alertname="QadstreamAgentDown"}))
          or (absent(qadstream_build_info) unless on () (up{job=~"(.*/)?qadstream([-_/].*)?"}
            or up and on (job, instance) (last_over_time(qadstream_build_info[1d]) or ALERTS{alertname="QadstreamAgentDown"})))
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
      summary: '{{ with index $labels "instance" }}The agent {{ . }} is down or keeps restarting{{ else }}No agent
        is being scraped{{ end }}'
      description: Nobody is watching this latency. Read the agent's log, and see Prometheus's targets page for
        the scrape's error. A target counts as an agent by its job's name, or if it served as one in the day before
        the alert.
      runbook_url: '{{ externalURL }}alerting/grafana/qadstreamagentdown/view'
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
      description: The old config is still in force, but the next restart will fail. The log and `qadstream check`
        say why.
      runbook_url: '{{ externalURL }}alerting/grafana/qadstreamreloadfailed/view'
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
      description: 'A restart would go back to the last good state. The log says why: usually a full disk, permissions,
        or a file from a newer release.'
      runbook_url: '{{ externalURL }}alerting/grafana/qadstreamstatenotsaved/view'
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
      description: If `/-/healthy` names a fault, read the log. Otherwise evaluations take longer than `interval`,
        so alerts are late. Give the agent more CPU, lengthen `interval`, or watch fewer series.
      runbook_url: '{{ externalURL }}alerting/grafana/qadstreamagentbehind/view'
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
      description: 'The log says why: the brokers, a partition with no leader, the credentials, an ACL or a missing
        topic. An agent buffers for now, and its own series go on. Where the fleet lacks a series, the alerts fall
        back on each host''s.'
      runbook_url: '{{ externalURL }}alerting/grafana/qadstreamkafkadown/view'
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
      description: 'The fleet''s statistics describe only part of the traffic. The label `reason` gives the cause.
        Without one, a worker cannot read records: upgrade it.'
      runbook_url: '{{ externalURL }}alerting/grafana/qadstreamkafkalosingsamples/view'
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
      description: Its windows lack the newest samples, so alerts are late. Give it more CPU, or add workers, up
        to the number of partitions. If one series is too busy for one worker, split it with `by`.
      runbook_url: '{{ externalURL }}alerting/grafana/qadstreamkafkalagging/view'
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
      description: That is normal during a rollout. If it lasts, some process has an old config, or refused a new
        one.
      runbook_url: '{{ externalURL }}alerting/grafana/qadstreamfleetdisagrees/view'
