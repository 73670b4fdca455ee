# From `qadstream export`.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: qadstream
  labels:
    release: kube-prometheus-stack
spec:
  groups:
  - name: qadstream
    rules:
    - alert: QadstreamLatencyDegraded
      expr: |-
        label_replace(label_replace((1*last_over_time(qadstream_incident{scope=""}[2m])
        or max without(kind)(last_over_time(qadstream_anomaly{kind=~"degraded|failing",scope=""}[2m]))
        unless last_over_time(qadstream_in_incident{scope=""}[2m]))
        unless ignoring (kind, qadstream_regression, qadstream_id) (last_over_time(qadstream_fleet_series_info{scope=""}[2m])
          and on (qadstream_id) last_over_time(qadstream_fleet_series_info{scope="fleet"}[2m])),
        "series_severity","$1","severity","(.+)"),
        "series_alertname","$1","alertname","(.+)") > 0
      labels:
        severity: page
        kind: degraded
      annotations:
        summary: '{{ $own := "" }}{{ range $k, $v := $labels }}{{ if not (match "^series_(severity|alertname)$"
          $k) }}{{ $own = printf "%s%s=%q," $own (reReplaceAll "^(incident|summary)$" "series_$1" $k) $v }}{{ end
          }}{{ end }}{{ with query (printf `(qadstream_incident_info{%[1]s} or last_over_time(qadstream_incident_info{%[1]s}[2m]))
          and ignoring (incident, summary) absent(none{%[1]s})` $own) }}{{ (first .).Labels.summary }}{{ else }}{{
          $labels.monitor }}{{ range $k, $v := $labels }}{{ if not (match "^(monitor|scope|job|instance|kind|series_.*|__.*)$"
          $k) }} {{ $k }}={{ $v }}{{ end }}{{ end }}: requests are slower than usual.{{ end }}'
        status_url: '{{ $own := "" }}{{ range $k, $v := $labels }}{{ if not (match "^series_(severity|alertname)$"
          $k) }}{{ $own = printf "%s%s=%q," $own (reReplaceAll "^(incident|summary)$" "series_$1" $k) $v }}{{ end
          }}{{ end }}{{ $id := "" }}{{ $url := `http://{instance}` }}{{ range query (printf `(qadstream_incident_info{%[1]s}
          or last_over_time(qadstream_incident_info{%[1]s}[2m])) and ignoring (incident, summary) absent(none{%[1]s})
          or qadstream_status_page_info{instance=%[2]q}` $own $labels.instance) }}{{ if .Labels.incident }}{{ $id
          = or $id .Labels.incident }}{{ else }}{{ $url = .Labels.url }}{{ end }}{{ end }}{{ reReplaceAll `{instance}`
          $labels.instance $url }}/{{ with $id }}#incident={{ . }}{{ end }}'
        graph_url: '{{ $own := "" }}{{ range $k, $v := $labels }}{{ if not (match "^series_(severity|alertname)$"
          $k) }}{{ $own = printf "%s%s=%q," $own $k $v }}{{ end }}{{ end }}{{ $externalURL }}{{ printf `{__name__=~"qadstream_(median|usual_median|quantile)(_seconds|_bytes)?",%s}`
          $own | graphLink }}'
        description: Start with the suspect or the cause, if one is named. Otherwise, if most requests are hit,
          look for a deploy, a bad dependency or load. If few are, look for one replica or time-outs. The status
          page has charts and example requests. If the change is meant, run `qadstream accept`. If requests are
          quick enough, set `anomalies.ignore_below`, or raise the limit in `thresholds`.
        runbook_url: '{{ $url := `http://{instance}` }}{{ range query (printf `qadstream_status_page_info{instance=%q}`
          $labels.instance) }}{{ $url = .Labels.url }}{{ end }}{{ reReplaceAll `{instance}` $labels.instance $url
          }}/runbook#qadstreamlatencydegraded'
    - alert: QadstreamLatencyErratic
      expr: |-
        label_replace(label_replace((last_over_time(qadstream_anomaly{kind="dispersion_up",scope=""}[2m])
        unless ignoring (kind) last_over_time({__name__=~"qadstream_usual_median.*",scope=""}[2m])
        unless ignoring (kind) last_over_time(qadstream_in_incident{scope=""}[2m]))
        unless ignoring (kind, qadstream_regression, qadstream_id) (last_over_time(qadstream_fleet_series_info{scope=""}[2m])
          and on (qadstream_id) last_over_time(qadstream_fleet_series_info{scope="fleet"}[2m])),
        "series_severity","$1","severity","(.+)"),
        "series_alertname","$1","alertname","(.+)") > 0
      labels:
        severity: page
      annotations:
        summary: '{{ $labels.monitor }}{{ range $k, $v := $labels }}{{ if not (or (match "^(monitor|scope|job|instance|kind|series_.*|__.*)$"
          $k) (query (printf "up{job=%q,%s=%q}" $labels.job $k $v))) }} {{ reReplaceAll "^exported_" "" $k }}={{
          $v }}{{ end }}{{ end }}: latency has turned erratic.'
        runbook_url: '{{ $url := `http://{instance}` }}{{ range query (printf `qadstream_status_page_info{instance=%q}`
          $labels.instance) }}{{ $url = .Labels.url }}{{ end }}{{ reReplaceAll `{instance}` $labels.instance $url
          }}/runbook'
    - alert: QadstreamLatencyErratic
      expr: |-
        label_replace(label_replace((last_over_time(qadstream_anomaly{kind="dispersion_up",scope=""}[2m])
        and ignoring (kind) last_over_time({__name__=~"qadstream_usual_median.*",scope=""}[2m])
        unless ignoring (kind) last_over_time(qadstream_in_incident{scope=""}[2m]))
        unless ignoring (kind, qadstream_regression, qadstream_id) (last_over_time(qadstream_fleet_series_info{scope=""}[2m])
          and on (qadstream_id) last_over_time(qadstream_fleet_series_info{scope="fleet"}[2m])),
        "series_severity","$1","severity","(.+)"),
        "series_alertname","$1","alertname","(.+)") > 0
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.monitor }}{{ range $k, $v := $labels }}{{ if not (or (match "^(monitor|scope|job|instance|kind|series_.*|__.*)$"
          $k) (query (printf "up{job=%q,%s=%q}" $labels.job $k $v))) }} {{ reReplaceAll "^exported_" "" $k }}={{
          $v }}{{ end }}{{ end }}: latency has turned erratic.'
        runbook_url: '{{ $url := `http://{instance}` }}{{ range query (printf `qadstream_status_page_info{instance=%q}`
          $labels.instance) }}{{ $url = .Labels.url }}{{ end }}{{ reReplaceAll `{instance}` $labels.instance $url
          }}/runbook'
    - alert: QadstreamMedianRaised
      expr: |-
        label_replace(label_replace((last_over_time(qadstream_anomaly{kind="median_up",scope=""}[2m])
        unless ignoring (kind) last_over_time(qadstream_in_incident{scope=""}[2m]))
        unless ignoring (kind, qadstream_regression, qadstream_id) (last_over_time(qadstream_fleet_series_info{scope=""}[2m])
          and on (qadstream_id) last_over_time(qadstream_fleet_series_info{scope="fleet"}[2m])),
        "series_severity","$1","severity","(.+)"),
        "series_alertname","$1","alertname","(.+)") > 0
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.monitor }}{{ range $k, $v := $labels }}{{ if not (or (match "^(monitor|scope|job|instance|kind|series_.*|__.*)$"
          $k) (query (printf "up{job=%q,%s=%q}" $labels.job $k $v))) }} {{ reReplaceAll "^exported_" "" $k }}={{
          $v }}{{ end }}{{ end }}: the median latency has risen.'
        runbook_url: '{{ $url := `http://{instance}` }}{{ range query (printf `qadstream_status_page_info{instance=%q}`
          $labels.instance) }}{{ $url = .Labels.url }}{{ end }}{{ reReplaceAll `{instance}` $labels.instance $url
          }}/runbook'
    - alert: QadstreamReleaseRegressed
      expr: |-
        label_replace(label_replace((last_over_time(qadstream_regression_info{scope=""}[2m])
        or ignoring (kind, qadstream_regression) last_over_time(qadstream_anomaly{kind="regressed",scope=""}[2m]))
        unless ignoring (kind, qadstream_regression, qadstream_id) (last_over_time(qadstream_fleet_series_info{scope=""}[2m])
          and on (qadstream_id) last_over_time(qadstream_fleet_series_info{scope="fleet"}[2m])),
        "series_severity","$1","severity","(.+)"),
        "series_alertname","$1","alertname","(.+)") > 0
      labels:
        severity: warning
      annotations:
        summary: '{{ or $labels.qadstream_regression "A release has regressed." }}'
        runbook_url: '{{ $url := `http://{instance}` }}{{ range query (printf `qadstream_status_page_info{instance=%q}`
          $labels.instance) }}{{ $url = .Labels.url }}{{ end }}{{ reReplaceAll `{instance}` $labels.instance $url
          }}/runbook'
    - alert: QadstreamEstimatorDegenerate
      expr: |-
        label_replace(label_replace(sum without (estimator) (qadstream_degenerate) * (({__name__=~"qadstream_mad(_seconds|_bytes)?"} == 0) + 1)
        or 0 * sum without (estimator) (qadstream_degenerate),
        "series_severity","$1","severity","(.+)"),
        "series_alertname","$1","alertname","(.+)") > 0
      for: 30m
      labels:
        severity: info
      annotations:
        summary: '{{ $labels.monitor }}{{ range $k, $v := $labels }}{{ if not (or (match "^(monitor|scope|job|instance|kind|series_.*|__.*)$"
          $k) (query (printf "up{job=%q,%s=%q}" $labels.job $k $v))) }} {{ reReplaceAll "^exported_" "" $k }}={{
          $v }}{{ end }}{{ end }}: a dispersion is zero, because of ties.'
        runbook_url: '{{ $url := `http://{instance}` }}{{ range query (printf `qadstream_status_page_info{instance=%q}`
          $labels.instance) }}{{ $url = .Labels.url }}{{ end }}{{ reReplaceAll `{instance}` $labels.instance $url
          }}/runbook'
    - alert: QadstreamSeriesSilent
      expr: |-
        label_replace(label_replace(((increase(qadstream_samples_total{scope=""}[1h]) unless ignoring (instance, node, pod, exported_pod) (
          (qadstream_samples_total unless qadstream_samples_total == qadstream_samples_total offset 90s)
          or (increase(qadstream_samples_total[10m]) > 0
            and resets((qadstream_samples_total == bool qadstream_samples_total offset 90s)[30m:1m]) > 0)))
        or 0 * increase(qadstream_samples_total{scope=""}[1h])) and on (job, instance) up == 1,
        "series_severity","$1","severity","(.+)"),
        "series_alertname","$1","alertname","(.+)") > 600
      for: 30s
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.monitor }}{{ range $k, $v := $labels }}{{ if not (or (match "^(monitor|scope|job|instance|kind|series_.*|__.*)$"
          $k) (query (printf "up{job=%q,%s=%q}" $labels.job $k $v))) }} {{ reReplaceAll "^exported_" "" $k }}={{
          $v }}{{ end }}{{ end }}: it was busy, and has gone silent.'
        runbook_url: '{{ $url := `http://{instance}` }}{{ range query (printf `qadstream_status_page_info{instance=%q}`
          $labels.instance) }}{{ $url = .Labels.url }}{{ end }}{{ reReplaceAll `{instance}` $labels.instance $url
          }}/runbook'
    - alert: QadstreamSourceSilent
      expr: |-
        (((rate(qadstream_accepted_total[10m]) == 0
          unless on (job, namespace, qadstream_app, source) rate(qadstream_accepted_total[10m]) > 0) + 1)
        or ((rate(qadstream_accepted_total{pod=""}[50m] offset 10m) > 0.2 and rate(qadstream_accepted_total[10m]) == 0) / 2
          < on (job, namespace, qadstream_app, source) group_left ()
          (sum by (job, namespace, qadstream_app, source) (rate(qadstream_accepted_total[50m] offset 10m))
          - sum by (job, namespace, qadstream_app, source) (rate(qadstream_accepted_total[10m]))))
        or ((1 - qadstream_source_up) unless (rate(qadstream_accepted_total{qadstream_app="qadstream-logs"}[2m]) == 0
          and on (job, namespace, qadstream_app, source) rate(qadstream_accepted_total[10m]) > 0))) > 0
      for: 5m
      labels:
        severity: warning
      annotations:
        summary: Source {{ $labels.source }} on {{ $labels.instance }} is down or has no samples
        runbook_url: '{{ $url := `http://{instance}` }}{{ range query (printf `qadstream_status_page_info{instance=%q}`
          $labels.instance) }}{{ $url = .Labels.url }}{{ end }}{{ reReplaceAll `{instance}` $labels.instance $url
          }}/runbook'
    - alert: QadstreamLosingSamples
      expr: |-
        (increase(qadstream_rejected_total{reason=~"line_limit|label_limit|body_limit|series_limit|connection_limit|kernel_drop|overload"}[5m])
        or increase(qadstream_evicted_samples_total[5m])) > 0
      for: 10m
      labels:
        severity: warning
      annotations:
        summary: The agent on {{ $labels.instance }} is losing samples
        runbook_url: '{{ $url := `http://{instance}` }}{{ range query (printf `qadstream_status_page_info{instance=%q}`
          $labels.instance) }}{{ $url = .Labels.url }}{{ end }}{{ reReplaceAll `{instance}` $labels.instance $url
          }}/runbook'
    - alert: QadstreamAgentDown
      expr: |-
        (((0 * up + 1) and on (job, instance) (
          (resets(up[20m]) >= 3 and (changes(process_start_time_seconds[20m]) >= 2 or avg_over_time(up[20m]) < 0.5)
            or changes(process_start_time_seconds[20m]) >= 4)
          and on (job, instance) (changes(up[4m]) > 0 or changes(process_start_time_seconds[4m]) > 0))
          or 1 - up) and (up{job=~"(.*/)?qadstream([-_/].*)?"}
          or up and on (job, instance) (last_over_time(qadstream_build_info[1d]) or ALERTS{alertname="QadstreamAgentDown"}))
        or (absent(qadstream_build_info) unless on () (up{job=~"(.*/)?qadstream([-_/].*)?"}
          or up and on (job, instance) (last_over_time(qadstream_build_info[1d]) or ALERTS{alertname="QadstreamAgentDown"})))) > 0
      for: 5m
      labels:
        severity: page
      annotations:
        summary: '{{ with index $labels "instance" }}The agent {{ . }} is down or keeps restarting{{ else }}No agent
          is being scraped{{ end }}'
        description: Nobody is watching this latency. Read the agent's log, and the scrape's error on Prometheus's
          targets page. A target counts as an agent if its job is named qadstream, or if it was one in the last
          day.
        runbook_url: '{{ $url := `http://{instance}` }}{{ range query (printf `qadstream_status_page_info{instance=%q}`
          $labels.instance) }}{{ $url = .Labels.url }}{{ end }}{{ reReplaceAll `{instance}` $labels.instance $url
          }}/runbook#qadstreamagentdown'
    - alert: QadstreamReloadFailed
      expr: (1 - qadstream_config_last_reload_successful) > 0
      for: 10m
      labels:
        severity: warning
      annotations:
        summary: The agent on {{ $labels.instance }} refused its new config
        runbook_url: '{{ $url := `http://{instance}` }}{{ range query (printf `qadstream_status_page_info{instance=%q}`
          $labels.instance) }}{{ $url = .Labels.url }}{{ end }}{{ reReplaceAll `{instance}` $labels.instance $url
          }}/runbook'
    - alert: QadstreamStateNotSaved
      expr: (1 - qadstream_state_last_save_successful) > 0
      for: 10m
      labels:
        severity: warning
      annotations:
        summary: The agent on {{ $labels.instance }} cannot save its state
        runbook_url: '{{ $url := `http://{instance}` }}{{ range query (printf `qadstream_status_page_info{instance=%q}`
          $labels.instance) }}{{ $url = .Labels.url }}{{ end }}{{ reReplaceAll `{instance}` $labels.instance $url
          }}/runbook'
    - alert: QadstreamAgentBehind
      expr: (increase(qadstream_skipped_evaluations_total[5m]) + (1 - qadstream_healthy)) > 0
      for: 10m
      labels:
        severity: warning
      annotations:
        summary: The agent on {{ $labels.instance }} is behind or unhealthy
        runbook_url: '{{ $url := `http://{instance}` }}{{ range query (printf `qadstream_status_page_info{instance=%q}`
          $labels.instance) }}{{ $url = .Labels.url }}{{ end }}{{ reReplaceAll `{instance}` $labels.instance $url
          }}/runbook'
  - name: qadstream-fleet
    rules:
    - alert: QadstreamLatencyDegraded
      expr: |-
        label_replace(label_replace(max without (instance, pod) ((1*last_over_time(qadstream_incident{scope="fleet"}[2m])
        or max without(kind)(last_over_time(qadstream_anomaly{kind=~"degraded|failing",scope="fleet"}[2m]))
        unless last_over_time(qadstream_in_incident{scope="fleet"}[2m]))
        and on (job, instance, pod) last_over_time(qadstream_build_info[5m]))
        or max without (instance) ((1*last_over_time(qadstream_incident{scope="fleet"}[2m])
        or max without(kind)(last_over_time(qadstream_anomaly{kind=~"degraded|failing",scope="fleet"}[2m]))
        unless last_over_time(qadstream_in_incident{scope="fleet"}[2m]))
        unless on (job, instance, pod) last_over_time(qadstream_build_info[5m])),
        "series_severity","$1","severity","(.+)"),
        "series_alertname","$1","alertname","(.+)") > 0
      labels:
        severity: page
        kind: degraded
        scope: fleet
      annotations:
        summary: '{{ $own := "" }}{{ range $k, $v := $labels }}{{ if not (match "^series_(severity|alertname)$"
          $k) }}{{ $own = printf "%s%s=%q," $own (reReplaceAll "^(incident|summary)$" "series_$1" $k) $v }}{{ end
          }}{{ end }}{{ with query (printf `(qadstream_incident_info{%[1]s} or last_over_time(qadstream_incident_info{%[1]s}[2m]))
          and ignoring (instance, pod, incident, summary) absent(none{%[1]s})` $own) }}{{ (first .).Labels.summary
          }}{{ else }}{{ $labels.monitor }}{{ range $k, $v := $labels }}{{ if not (match "^(monitor|scope|job|instance|kind|series_.*|__.*)$"
          $k) }} {{ $k }}={{ $v }}{{ end }}{{ end }}: requests are slower than usual.{{ end }}'
        status_url: '{{ $own := "" }}{{ range $k, $v := $labels }}{{ if not (match "^series_(severity|alertname)$"
          $k) }}{{ $own = printf "%s%s=%q," $own (reReplaceAll "^(incident|summary)$" "series_$1" $k) $v }}{{ end
          }}{{ end }}{{ with query (printf `(qadstream_incident_info{%[1]s} or last_over_time(qadstream_incident_info{%[1]s}[2m]))
          and ignoring (instance, pod, incident, summary) absent(none{%[1]s})` $own) }}{{ $url := `http://{instance}`
          }}{{ range query (printf `qadstream_status_page_info{instance=%q}` (first .).Labels.instance) }}{{ $url
          = .Labels.url }}{{ end }}{{ reReplaceAll `{instance}` (first .).Labels.instance $url }}/#incident={{ (first
          .).Labels.incident }}{{ end }}'
        graph_url: '{{ $own := "" }}{{ range $k, $v := $labels }}{{ if not (match "^series_(severity|alertname)$"
          $k) }}{{ $own = printf "%s%s=%q," $own $k $v }}{{ end }}{{ end }}{{ $externalURL }}{{ printf `{__name__=~"qadstream_(median|usual_median|quantile)(_seconds|_bytes)?",%s}`
          $own | graphLink }}'
        description: Start with the suspect or the cause, if one is named. Otherwise, if most requests are hit,
          look for a deploy, a bad dependency or load. If few are, look for one replica or time-outs. The status
          page has charts and example requests. If the change is meant, run `qadstream accept`. If requests are
          quick enough, set `anomalies.ignore_below`, or raise the limit in `thresholds`.
        runbook_url: '{{ with query (printf `qadstream_series{job=%q,scope="fleet"}` $labels.job) }}{{ $url := `http://{instance}`
          }}{{ range query (printf `qadstream_status_page_info{instance=%q}` (first .).Labels.instance) }}{{ $url
          = .Labels.url }}{{ end }}{{ reReplaceAll `{instance}` (first .).Labels.instance $url }}/runbook#qadstreamlatencydegraded{{
          end }}'
    - alert: QadstreamLatencyErratic
      expr: |-
        label_replace(label_replace(max without (instance, pod) ((last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m])
        unless ignoring (kind) last_over_time({__name__=~"qadstream_usual_median.*",scope="fleet"}[2m])
        unless ignoring (kind) last_over_time(qadstream_in_incident{scope="fleet"}[2m]))
        and on (job, instance, pod) last_over_time(qadstream_build_info[5m]))
        or max without (instance) ((last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m])
        unless ignoring (kind) last_over_time({__name__=~"qadstream_usual_median.*",scope="fleet"}[2m])
        unless ignoring (kind) last_over_time(qadstream_in_incident{scope="fleet"}[2m]))
        unless on (job, instance, pod) last_over_time(qadstream_build_info[5m])),
        "series_severity","$1","severity","(.+)"),
        "series_alertname","$1","alertname","(.+)") > 0
      labels:
        severity: page
        scope: fleet
      annotations:
        summary: '{{ $labels.monitor }}{{ range $k, $v := $labels }}{{ if not (or (match "^(monitor|scope|job|instance|kind|series_.*|__.*)$"
          $k) (query (printf "up{job=%q,%s=%q}" $labels.job $k $v))) }} {{ reReplaceAll "^exported_" "" $k }}={{
          $v }}{{ end }}{{ end }}: latency has turned erratic.'
        runbook_url: '{{ with query (printf `qadstream_series{job=%q,scope="fleet"}` $labels.job) }}{{ $url := `http://{instance}`
          }}{{ range query (printf `qadstream_status_page_info{instance=%q}` (first .).Labels.instance) }}{{ $url
          = .Labels.url }}{{ end }}{{ reReplaceAll `{instance}` (first .).Labels.instance $url }}/runbook{{ end
          }}'
    - alert: QadstreamLatencyErratic
      expr: |-
        label_replace(label_replace(max without (instance, pod) ((last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m])
        and ignoring (kind) last_over_time({__name__=~"qadstream_usual_median.*",scope="fleet"}[2m])
        unless ignoring (kind) last_over_time(qadstream_in_incident{scope="fleet"}[2m]))
        and on (job, instance, pod) last_over_time(qadstream_build_info[5m]))
        or max without (instance) ((last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m])
        and ignoring (kind) last_over_time({__name__=~"qadstream_usual_median.*",scope="fleet"}[2m])
        unless ignoring (kind) last_over_time(qadstream_in_incident{scope="fleet"}[2m]))
        unless on (job, instance, pod) last_over_time(qadstream_build_info[5m])),
        "series_severity","$1","severity","(.+)"),
        "series_alertname","$1","alertname","(.+)") > 0
      labels:
        severity: warning
        scope: fleet
      annotations:
        summary: '{{ $labels.monitor }}{{ range $k, $v := $labels }}{{ if not (or (match "^(monitor|scope|job|instance|kind|series_.*|__.*)$"
          $k) (query (printf "up{job=%q,%s=%q}" $labels.job $k $v))) }} {{ reReplaceAll "^exported_" "" $k }}={{
          $v }}{{ end }}{{ end }}: latency has turned erratic.'
        runbook_url: '{{ with query (printf `qadstream_series{job=%q,scope="fleet"}` $labels.job) }}{{ $url := `http://{instance}`
          }}{{ range query (printf `qadstream_status_page_info{instance=%q}` (first .).Labels.instance) }}{{ $url
          = .Labels.url }}{{ end }}{{ reReplaceAll `{instance}` (first .).Labels.instance $url }}/runbook{{ end
          }}'
    - alert: QadstreamMedianRaised
      expr: |-
        label_replace(label_replace(max without (instance, pod) ((last_over_time(qadstream_anomaly{kind="median_up",scope="fleet"}[2m])
        unless ignoring (kind) last_over_time(qadstream_in_incident{scope="fleet"}[2m]))
        and on (job, instance, pod) last_over_time(qadstream_build_info[5m]))
        or max without (instance) ((last_over_time(qadstream_anomaly{kind="median_up",scope="fleet"}[2m])
        unless ignoring (kind) last_over_time(qadstream_in_incident{scope="fleet"}[2m]))
        unless on (job, instance, pod) last_over_time(qadstream_build_info[5m])),
        "series_severity","$1","severity","(.+)"),
        "series_alertname","$1","alertname","(.+)") > 0
      labels:
        severity: warning
        scope: fleet
      annotations:
        summary: '{{ $labels.monitor }}{{ range $k, $v := $labels }}{{ if not (or (match "^(monitor|scope|job|instance|kind|series_.*|__.*)$"
          $k) (query (printf "up{job=%q,%s=%q}" $labels.job $k $v))) }} {{ reReplaceAll "^exported_" "" $k }}={{
          $v }}{{ end }}{{ end }}: the median latency has risen.'
        runbook_url: '{{ with query (printf `qadstream_series{job=%q,scope="fleet"}` $labels.job) }}{{ $url := `http://{instance}`
          }}{{ range query (printf `qadstream_status_page_info{instance=%q}` (first .).Labels.instance) }}{{ $url
          = .Labels.url }}{{ end }}{{ reReplaceAll `{instance}` (first .).Labels.instance $url }}/runbook{{ end
          }}'
    - alert: QadstreamReleaseRegressed
      expr: |-
        label_replace(label_replace(max without (instance, pod) ((last_over_time(qadstream_regression_info{scope="fleet"}[2m])
        or ignoring (kind, qadstream_regression) last_over_time(qadstream_anomaly{kind="regressed",scope="fleet"}[2m]))
        and on (job, instance, pod) last_over_time(qadstream_build_info[5m]))
        or max without (instance) ((last_over_time(qadstream_regression_info{scope="fleet"}[2m])
        or ignoring (kind, qadstream_regression) last_over_time(qadstream_anomaly{kind="regressed",scope="fleet"}[2m]))
        unless on (job, instance, pod) last_over_time(qadstream_build_info[5m])),
        "series_severity","$1","severity","(.+)"),
        "series_alertname","$1","alertname","(.+)") > 0
      labels:
        severity: warning
        scope: fleet
      annotations:
        summary: '{{ or $labels.qadstream_regression "A release has regressed." }}'
        runbook_url: '{{ with query (printf `qadstream_series{job=%q,scope="fleet"}` $labels.job) }}{{ $url := `http://{instance}`
          }}{{ range query (printf `qadstream_status_page_info{instance=%q}` (first .).Labels.instance) }}{{ $url
          = .Labels.url }}{{ end }}{{ reReplaceAll `{instance}` (first .).Labels.instance $url }}/runbook{{ end
          }}'
    - alert: QadstreamKafkaDown
      expr: (1 - qadstream_kafka_up) > 0
      for: 5m
      labels:
        severity: warning
      annotations:
        summary: '{{ $labels.instance }} cannot use Kafka'
        runbook_url: '{{ $url := `http://{instance}` }}{{ range query (printf `qadstream_status_page_info{instance=%q}`
          $labels.instance) }}{{ $url = .Labels.url }}{{ end }}{{ reReplaceAll `{instance}` $labels.instance $url
          }}/runbook'
    - alert: QadstreamKafkaLosingSamples
      expr: (increase(qadstream_kafka_dropped_samples_total{reason!="duplicate"}[5m]) or increase(qadstream_kafka_unreadable_records_total[5m]))
        > 0
      for: 10m
      labels:
        severity: warning
      annotations:
        summary: Samples on {{ $labels.instance }} do not reach the fleet's windows
        runbook_url: '{{ $url := `http://{instance}` }}{{ range query (printf `qadstream_status_page_info{instance=%q}`
          $labels.instance) }}{{ $url = .Labels.url }}{{ end }}{{ reReplaceAll `{instance}` $labels.instance $url
          }}/runbook'
    - alert: QadstreamKafkaLagging
      expr: (qadstream_kafka_lag_seconds) > 30
      for: 10m
      labels:
        severity: warning
      annotations:
        summary: The worker {{ $labels.instance }} is behind its partitions
        runbook_url: '{{ $url := `http://{instance}` }}{{ range query (printf `qadstream_status_page_info{instance=%q}`
          $labels.instance) }}{{ $url = .Labels.url }}{{ end }}{{ reReplaceAll `{instance}` $labels.instance $url
          }}/runbook'
    - alert: QadstreamFleetDisagrees
      expr: (qadstream_kafka_config_mismatch) > 0
      for: 30m
      labels:
        severity: warning
      annotations:
        summary: Agents and workers disagree about {{ $labels.monitor }}
        runbook_url: '{{ $url := `http://{instance}` }}{{ range query (printf `qadstream_status_page_info{instance=%q}`
          $labels.instance) }}{{ $url = .Labels.url }}{{ end }}{{ reReplaceAll `{instance}` $labels.instance $url
          }}/runbook'
