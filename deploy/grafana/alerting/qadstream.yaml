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
      description: Start with the suspect or the cause, if one is named. Otherwise, if most requests are hit, look
        for a deploy, a bad dependency or load. If few are, look for one replica or time-outs. The status page has
        charts and example requests. If the change is meant, run `qadstream accept`. If requests are quick enough,
        set `anomalies.ignore_below`, or raise the limit in `thresholds`.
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
      description: 'Latencies are spread much more widely than usual. Open the series on the status page, and look
        at its histogram. If it has a second hump, look for a slow replica or dependency. If it has one wide hump,
        look for contention or retries. If the change is meant, do nothing: it becomes the new normal in two hours.
        If this came as a page, the agent is from a release without incidents, and had no better sign of trouble.'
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
      description: 'Latencies are spread much more widely than usual. Open the series on the status page, and look
        at its histogram. If it has a second hump, look for a slow replica or dependency. If it has one wide hump,
        look for contention or retries. If the change is meant, do nothing: it becomes the new normal in two hours.
        If this came as a page, the agent is from a release without incidents, and had no better sign of trouble.'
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
      description: A new release is surely slower or more erratic than the one before. The agent has ruled out a
        warm-up, a regular job and a change of traffic. Roll the release back, or mend it. If the change is meant,
        run `qadstream accept`. Otherwise the warning lasts a day.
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
      description: 'Nothing is wrong with the service, and slowness still pages. Over half of a series'' samples
        are equal, so its MAD is zero. If a query of yours divides by MAD, use SQAD or OQAD there. If a threshold
        is on an estimator that is zero, it cannot fire: move it to the one that the agent''s log names. To end
        this alert, measure with a finer clock, or set the monitor''s `floor`.'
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
      description: 'A busy series gets no more requests, so it cannot page. Check whether the service still gets
        traffic. If it does, look for a changed name or label: the status page lists names that match no monitor.
        If the series is meant to be gone, do nothing: the alert ends within the hour. Busy means over 600 samples
        in the past hour. Silent means none for two minutes on any agent of the job, or for ten if the series often
        pauses.'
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
      description: A source gives the agent no samples, so its services look healthy whatever happens. Open that
        agent's status page. If it says that the source is down, it also says why, and shows any line that did not
        fit. If the source is up, check the sender's address, or the log's path. If the alert is for one host alone,
        check why that host lost traffic that no other took over. One idle pod never raises this alert.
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
      description: The agent has hit a limit, so its figures describe only part of the traffic. If the alert has
        the label `reason`, look that up among the limits. If it has none, the limit is `limits.samples`, and windows
        are being cut short. Raise the limit, or take a label out of `by`.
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
      description: Nobody is watching this latency. Read the agent's log, and the scrape's error on Prometheus's
        targets page. A target counts as an agent if its job is named qadstream, or if it was one in the last day.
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
      description: The agent goes on with its old config, but would not survive a restart. Run `qadstream check`
        on the file, or read the log, and mend what it names.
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
      description: A restart would lose what the agent has learned since its last good save. Read the log for the
        reason. It is usually a full disk, permissions, or a state file from a newer release.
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
      description: 'Alerts from this agent may be late. Open its `/-/healthy`. If that names a fault, read the log.
        If it says ok, evaluations take longer than `interval`: give the agent more CPU, lengthen `interval`, or
        watch fewer series.'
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
      description: 'Read the log. It names the cause: the brokers, a partition with no leader, the credentials,
        an ACL or a missing topic. Meanwhile an agent buffers its samples, and goes on watching its own series.
        If the fleet loses a series, each host pages for it instead.'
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
      description: 'The fleet''s figures describe only part of the traffic. If the alert has the label `reason`,
        look that up under what is dropped. If it has none, a worker cannot read newer records: upgrade it.'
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
      description: The worker lacks the newest samples, so its alerts are late. Give it more CPU, or add workers,
        up to the number of partitions. If one series is too busy for one worker, split it with `by`.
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
      description: 'Agents and workers have different configs for this monitor. During a rollout, wait. Otherwise,
        find the process that has the old config: it was not reloaded, or it refused the new one.'
      runbook_url: '{{ externalURL }}alerting/grafana/qadstreamfleetdisagrees/view'
