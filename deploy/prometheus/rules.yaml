# From `qadstream export`.
groups:
- name: qadstream
  rules:
  - alert: QadstreamLatencyDegraded
    expr: (label_replace(label_replace(max without (instance, pod) ((label_replace(max without (kind) (last_over_time(qadstream_anomaly{kind=~"degraded|failing",scope="fleet"}[2m])),
      "kind", "degraded", "", "")) and on (job, instance, pod) last_over_time(qadstream_build_info[5m])) or max
      without (instance) ((label_replace(max without (kind) (last_over_time(qadstream_anomaly{kind=~"degraded|failing",scope="fleet"}[2m])),
      "kind", "degraded", "", "")) unless on (job, instance, pod) last_over_time(qadstream_build_info[5m])) or ((label_replace(max
      without (kind) (last_over_time(qadstream_anomaly{kind=~"degraded|failing",scope=""}[2m])), "kind", "degraded",
      "", "")) unless ignoring (kind, qadstream_id) (last_over_time(qadstream_fleet_series_info{scope=""}[2m]) and
      on (qadstream_id) last_over_time(qadstream_fleet_series_info{scope="fleet"}[2m]))), "series_severity", "$1",
      "severity", "(.+)"), "series_alertname", "$1", "alertname", "(.+)")) > 0
    for: 0s
    labels:
      severity: page
    annotations:
      summary: '{{ $own := "" }}{{ range $name, $text := $labels }}{{ if not (match "^(kind|series_severity|series_alertname|__.*)$"
        $name) }}{{ $own = printf "%s%s=%q," $own $name $text }}{{ end }}{{ end }}{{ $labels.monitor }}{{ range
        $name, $text := $labels }}{{ if not (match "^(monitor|scope|job|instance|kind|series_severity|series_alertname|__.*)$"
        $name) }}{{ if not (query (printf "up{job=%q,%s=%q}" $labels.job $name $text)) }} {{ reReplaceAll "^exported_"
        "" $name }}={{ $text }}{{ end }}{{ end }}{{ end }}: {{ $bad := "slow" }}{{ with query (printf `100 * (({%[1]s__name__="qadstream_failed_ratio"}
        or last_over_time({%[1]s__name__="qadstream_failed_ratio"}[2m])) and ignoring (instance, pod, p, suspect)
        absent(qadstream_none{%[1]s})) unless ignoring (kind) qadstream_anomaly{%[1]skind="failing"} == 0` $own)
        }}{{ with first . }}{{ $bad = "failed" }}{{ if lt .Value 1.0 }}{{ printf "%.1g" .Value }}%{{ else }}{{ printf
        "%.0f" .Value }}%{{ end }} of requests fail{{ end }}{{ end }}{{ if eq $bad "slow" }}{{ with query (printf
        `100 * (({%[1]s__name__="qadstream_slow_ratio"} or last_over_time({%[1]s__name__="qadstream_slow_ratio"}[2m]))
        and ignoring (instance, pod, p, suspect) absent(qadstream_none{%[1]s}))` $own) }}{{ with first . }}{{ if
        lt .Value 1.0 }}{{ printf "%.1g" .Value }}%{{ else }}{{ printf "%.0f" .Value }}%{{ end }} of {{ end }}{{
        end }}{{ with query (printf `(({%[1]s__name__=~"qadstream_slow_limit_seconds"} or last_over_time({%[1]s__name__=~"qadstream_slow_limit_seconds"}[2m]))
        and ignoring (instance, pod, p, suspect) absent(qadstream_none{%[1]s}))` $own) }}{{ with first . }}requests
        take over {{ printf "%.3g" .Value | humanize | reReplaceAll "^([0-9.]+)(.*)" "$1 ${2}s" }}{{ end }}{{ end
        }}{{ with query (printf `(({%[1]s__name__=~"qadstream_slow_limit(_bytes)?"} or last_over_time({%[1]s__name__=~"qadstream_slow_limit(_bytes)?"}[2m]))
        and ignoring (instance, pod, p, suspect) absent(qadstream_none{%[1]s}))` $own) }}{{ with first . }}values
        are over {{ printf "%.5g" .Value }}{{ end }}{{ end }}{{ with query (printf `(({%[1]s__name__=~"qadstream_usual_median_seconds"}
        or last_over_time({%[1]s__name__=~"qadstream_usual_median_seconds"}[2m])) and ignoring (instance, pod, p,
        suspect) absent(qadstream_none{%[1]s}))` $own) }}{{ with first . }} (usual median {{ printf "%.3g" .Value
        | humanize | reReplaceAll "^([0-9.]+)(.*)" "$1 ${2}s" }}){{ end }}{{ end }}{{ with query (printf `(({%[1]s__name__=~"qadstream_usual_median(_bytes)?"}
        or last_over_time({%[1]s__name__=~"qadstream_usual_median(_bytes)?"}[2m])) and ignoring (instance, pod,
        p, suspect) absent(qadstream_none{%[1]s}))` $own) }}{{ with first . }} (usual median {{ printf "%.5g" .Value
        }}){{ end }}{{ end }}{{ else }}{{ with query (printf `100 * (({%[1]s__name__="qadstream_usual_failed_ratio"}
        or last_over_time({%[1]s__name__="qadstream_usual_failed_ratio"}[2m])) and ignoring (instance, pod, p, suspect)
        absent(qadstream_none{%[1]s}))` $own) }}{{ with first . }} (usually {{ if lt .Value 1.0 }}{{ printf "%.1g"
        .Value }}%{{ else }}{{ printf "%.0f" .Value }}%{{ end }}){{ end }}{{ end }}{{ end }}.{{ range query (printf
        `sort_desc(100 * max by (suspect) (qadstream_suspect{%[1]s} and ignoring (instance, pod, p, suspect) absent(qadstream_none{%[1]s})))`
        $own) }} Suspect: {{ .Labels.suspect }}, with {{ printf "%.0f" .Value }}% of the {{ $bad }} requests.{{
        end }}'
      description: '{{ $own := "" }}{{ range $name, $text := $labels }}{{ if not (match "^(kind|series_severity|series_alertname|__.*)$"
        $name) }}{{ $own = printf "%s%s=%q," $own $name $text }}{{ end }}{{ end }}{{ with query (printf `(({%[1]s__name__=~"qadstream_median_seconds"}
        or last_over_time({%[1]s__name__=~"qadstream_median_seconds"}[2m])) and ignoring (instance, pod, p, suspect)
        absent(qadstream_none{%[1]s}))` $own) }}{{ with first . }}Median of the window: {{ printf "%.3g" .Value
        | humanize | reReplaceAll "^([0-9.]+)(.*)" "$1 ${2}s" }}. {{ end }}{{ end }}{{ with query (printf `(({%[1]s__name__=~"qadstream_median(_bytes)?"}
        or last_over_time({%[1]s__name__=~"qadstream_median(_bytes)?"}[2m])) and ignoring (instance, pod, p, suspect)
        absent(qadstream_none{%[1]s}))` $own) }}{{ with first . }}Median of the window: {{ printf "%.5g" .Value
        }}. {{ end }}{{ end }}{{ with query (printf `(({%[1]s__name__=~"qadstream_quantile_seconds",p="0.9"} or
        last_over_time({%[1]s__name__=~"qadstream_quantile_seconds",p="0.9"}[2m])) and ignoring (instance, pod,
        p, suspect) absent(qadstream_none{%[1]s}))` $own) }}{{ with first . }}p90: {{ printf "%.3g" .Value | humanize
        | reReplaceAll "^([0-9.]+)(.*)" "$1 ${2}s" }}. {{ end }}{{ end }}{{ with query (printf `(({%[1]s__name__=~"qadstream_quantile(_bytes)?",p="0.9"}
        or last_over_time({%[1]s__name__=~"qadstream_quantile(_bytes)?",p="0.9"}[2m])) and ignoring (instance, pod,
        p, suspect) absent(qadstream_none{%[1]s}))` $own) }}{{ with first . }}p90: {{ printf "%.5g" .Value }}. {{
        end }}{{ end }}{{ with query (printf `(({%[1]s__name__=~"qadstream_quantile_seconds",p="0.99"} or last_over_time({%[1]s__name__=~"qadstream_quantile_seconds",p="0.99"}[2m]))
        and ignoring (instance, pod, p, suspect) absent(qadstream_none{%[1]s}))` $own) }}{{ with first . }}p99:
        {{ printf "%.3g" .Value | humanize | reReplaceAll "^([0-9.]+)(.*)" "$1 ${2}s" }}. {{ end }}{{ end }}{{ with
        query (printf `(({%[1]s__name__=~"qadstream_quantile(_bytes)?",p="0.99"} or last_over_time({%[1]s__name__=~"qadstream_quantile(_bytes)?",p="0.99"}[2m]))
        and ignoring (instance, pod, p, suspect) absent(qadstream_none{%[1]s}))` $own) }}{{ with first . }}p99:
        {{ printf "%.5g" .Value }}. {{ end }}{{ end }}Start with the suspect, if one is named. If nearly all requests
        fail or are slow, look for what they share: a deploy, a dependency, or load. If only some do, look for one
        replica or time-outs, and list the labels that could tell under the monitor''s `suspects`. It holds until
        requests recover, and for slowness a day at most. If the change is meant, run `qadstream accept`. If requests
        are still quick enough, set `anomalies.ignore_below`.'
      status_url: '{{ $own := "" }}{{ range $name, $text := $labels }}{{ if not (match "^(kind|series_severity|series_alertname|__.*)$"
        $name) }}{{ $own = printf "%s%s=%q," $own $name $text }}{{ end }}{{ end }}{{ with query (printf `(({%[1]s__name__=~"qadstream_(slow|failed)_ratio"}
        or last_over_time({%[1]s__name__=~"qadstream_(slow|failed)_ratio"}[2m])) and ignoring (instance, pod, p,
        suspect) absent(qadstream_none{%[1]s}))` $own) }}{{ with first . }}{{ $url := `http://{instance}` }}{{ range
        query (printf `qadstream_status_page_info{instance=%q}` .Labels.instance) }}{{ $url = .Labels.url }}{{ end
        }}{{ reReplaceAll `{instance}` .Labels.instance $url }}/#series={{ urlquery $labels.monitor }}{{ range $name,
        $text := $labels }}{{ if not (match "^(monitor|scope|job|instance|kind|series_severity|series_alertname|__.*)$"
        $name) }}{{ if not (query (printf "up{job=%q,%s=%q}" $labels.job $name $text)) }}+{{ reReplaceAll "^exported_"
        "" $name }}%3D{{ urlquery $text }}{{ end }}{{ end }}{{ end }}{{ end }}{{ end }}'
      graph_url: '{{ $own := "" }}{{ range $name, $text := $labels }}{{ if not (match "^(kind|series_severity|series_alertname|__.*)$"
        $name) }}{{ $own = printf "%s%s=%q," $own $name $text }}{{ end }}{{ end }}{{ $externalURL }}{{ printf `{__name__=~"qadstream_(median|usual_median|quantile)(_seconds|_bytes)?",%s}`
        $own | graphLink }}'
      runbook_url: '{{ $externalURL }}/api/v1/rules?type=alert&rule_name%5B%5D=QadstreamLatencyDegraded'
  - alert: QadstreamLatencyErratic
    expr: (label_replace(label_replace(max without (instance, pod) (((last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m])
      unless ignoring (kind) last_over_time({__name__=~"qadstream_usual_median(_seconds|_bytes)?",scope="fleet"}[2m]))
      or 0 * last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m])) and on (job, instance, pod)
      last_over_time(qadstream_build_info[5m])) or max without (instance) (((last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m])
      unless ignoring (kind) last_over_time({__name__=~"qadstream_usual_median(_seconds|_bytes)?",scope="fleet"}[2m]))
      or 0 * last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m])) unless on (job, instance,
      pod) last_over_time(qadstream_build_info[5m])) or (((last_over_time(qadstream_anomaly{kind="dispersion_up",scope=""}[2m])
      unless ignoring (kind) last_over_time({__name__=~"qadstream_usual_median(_seconds|_bytes)?",scope=""}[2m]))
      or 0 * last_over_time(qadstream_anomaly{kind="dispersion_up",scope=""}[2m])) unless ignoring (kind, qadstream_id)
      (last_over_time(qadstream_fleet_series_info{scope=""}[2m]) and on (qadstream_id) last_over_time(qadstream_fleet_series_info{scope="fleet"}[2m]))),
      "series_severity", "$1", "severity", "(.+)"), "series_alertname", "$1", "alertname", "(.+)")) > 0
    for: 0s
    labels:
      severity: page
    annotations:
      summary: '{{ $labels.monitor }}{{ range $name, $text := $labels }}{{ if not (match "^(monitor|scope|job|instance|kind|series_severity|series_alertname|__.*)$"
        $name) }}{{ if not (query (printf "up{job=%q,%s=%q}" $labels.job $name $text)) }} {{ reReplaceAll "^exported_"
        "" $name }}={{ $text }}{{ end }}{{ end }}{{ end }}: latency has turned erratic.'
      description: It pages only for a series on which `degraded` is off or not ready, and is a warning for all
        others. The spread of latencies is well above its baseline, and still was in the newest samples. On the
        status page, a second hump in the histogram points to a slow replica or dependency, and one wide hump to
        contention or retries. If the change is meant, it becomes the new normal by itself. That takes a day where
        this pages because `degraded` is not ready, and two hours where it is a warning or `degraded` is off.
      runbook_url: '{{ $externalURL }}/api/v1/rules?type=alert&rule_name%5B%5D=QadstreamLatencyErratic'
  - alert: QadstreamLatencyErratic
    expr: (label_replace(label_replace(max without (instance, pod) (((last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m])
      and ignoring (kind) last_over_time({__name__=~"qadstream_usual_median(_seconds|_bytes)?",scope="fleet"}[2m]))
      or 0 * last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m])) and on (job, instance, pod)
      last_over_time(qadstream_build_info[5m])) or max without (instance) (((last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m])
      and ignoring (kind) last_over_time({__name__=~"qadstream_usual_median(_seconds|_bytes)?",scope="fleet"}[2m]))
      or 0 * last_over_time(qadstream_anomaly{kind="dispersion_up",scope="fleet"}[2m])) unless on (job, instance,
      pod) last_over_time(qadstream_build_info[5m])) or (((last_over_time(qadstream_anomaly{kind="dispersion_up",scope=""}[2m])
      and ignoring (kind) last_over_time({__name__=~"qadstream_usual_median(_seconds|_bytes)?",scope=""}[2m])) or
      0 * last_over_time(qadstream_anomaly{kind="dispersion_up",scope=""}[2m])) unless ignoring (kind, qadstream_id)
      (last_over_time(qadstream_fleet_series_info{scope=""}[2m]) and on (qadstream_id) last_over_time(qadstream_fleet_series_info{scope="fleet"}[2m]))),
      "series_severity", "$1", "severity", "(.+)"), "series_alertname", "$1", "alertname", "(.+)")) > 0
    for: 0s
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.monitor }}{{ range $name, $text := $labels }}{{ if not (match "^(monitor|scope|job|instance|kind|series_severity|series_alertname|__.*)$"
        $name) }}{{ if not (query (printf "up{job=%q,%s=%q}" $labels.job $name $text)) }} {{ reReplaceAll "^exported_"
        "" $name }}={{ $text }}{{ end }}{{ end }}{{ end }}: latency has turned erratic.'
      description: It pages only for a series on which `degraded` is off or not ready, and is a warning for all
        others. The spread of latencies is well above its baseline, and still was in the newest samples. On the
        status page, a second hump in the histogram points to a slow replica or dependency, and one wide hump to
        contention or retries. If the change is meant, it becomes the new normal by itself. That takes a day where
        this pages because `degraded` is not ready, and two hours where it is a warning or `degraded` is off.
      runbook_url: '{{ $externalURL }}/api/v1/rules?type=alert&rule_name%5B%5D=QadstreamLatencyErratic'
  - alert: QadstreamMedianRaised
    expr: (label_replace(label_replace(max without (instance, pod) ((last_over_time(qadstream_anomaly{kind="median_up",scope="fleet"}[2m]))
      and on (job, instance, pod) last_over_time(qadstream_build_info[5m])) or max without (instance) ((last_over_time(qadstream_anomaly{kind="median_up",scope="fleet"}[2m]))
      unless on (job, instance, pod) last_over_time(qadstream_build_info[5m])) or ((last_over_time(qadstream_anomaly{kind="median_up",scope=""}[2m]))
      unless ignoring (kind, qadstream_id) (last_over_time(qadstream_fleet_series_info{scope=""}[2m]) and on (qadstream_id)
      last_over_time(qadstream_fleet_series_info{scope="fleet"}[2m]))), "series_severity", "$1", "severity", "(.+)"),
      "series_alertname", "$1", "alertname", "(.+)")) > 0
    for: 0s
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.monitor }}{{ range $name, $text := $labels }}{{ if not (match "^(monitor|scope|job|instance|kind|series_severity|series_alertname|__.*)$"
        $name) }}{{ if not (query (printf "up{job=%q,%s=%q}" $labels.job $name $text)) }} {{ reReplaceAll "^exported_"
        "" $name }}={{ $text }}{{ end }}{{ end }}{{ end }}: the median latency has risen.'
      description: 'Most requests are slower than usual. Look for what they share: a deploy, a dependency, or load.'
      runbook_url: '{{ $externalURL }}/api/v1/rules?type=alert&rule_name%5B%5D=QadstreamMedianRaised'
  - alert: QadstreamEstimatorDegenerate
    expr: (label_replace(label_replace(sum without (estimator) (qadstream_degenerate) * (({__name__=~"qadstream_mad(_seconds|_bytes)?"}
      == 0) + 1) or 0 * sum without (estimator) (qadstream_degenerate), "series_severity", "$1", "severity", "(.+)"),
      "series_alertname", "$1", "alertname", "(.+)")) > 0
    for: 30m
    labels:
      severity: info
    annotations:
      summary: '{{ $labels.monitor }}{{ range $name, $text := $labels }}{{ if not (match "^(monitor|scope|job|instance|kind|series_severity|series_alertname|__.*)$"
        $name) }}{{ if not (query (printf "up{job=%q,%s=%q}" $labels.job $name $text)) }} {{ reReplaceAll "^exported_"
        "" $name }}={{ $text }}{{ end }}{{ end }}{{ end }}: a dispersion is zero, because of ties.'
      description: Nothing is wrong with the service, and the anomaly rules still work. Over half of the samples
        are equal, so do not divide by MAD. Use SQAD or OQAD, measure with a finer clock, or set the monitor's `floor`,
        which also ends this alert.
      runbook_url: '{{ $externalURL }}/api/v1/rules?type=alert&rule_name%5B%5D=QadstreamEstimatorDegenerate'
  - alert: QadstreamSeriesSilent
    expr: (label_replace(label_replace(((increase(qadstream_samples_total{scope=""}[1h]) unless ignoring (instance,
      node, pod, exported_pod) ((qadstream_samples_total unless qadstream_samples_total == qadstream_samples_total
      offset 90s) or (increase(qadstream_samples_total[10m]) > 0 and resets((qadstream_samples_total == bool qadstream_samples_total
      offset 90s)[30m:1m]) > 0))) or 0 * increase(qadstream_samples_total{scope=""}[1h])) and on (job, instance)
      up == 1, "series_severity", "$1", "severity", "(.+)"), "series_alertname", "$1", "alertname", "(.+)")) > 600
    for: 30s
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.monitor }}{{ range $name, $text := $labels }}{{ if not (match "^(monitor|scope|job|instance|kind|series_severity|series_alertname|__.*)$"
        $name) }}{{ if not (query (printf "up{job=%q,%s=%q}" $labels.job $name $text)) }} {{ reReplaceAll "^exported_"
        "" $name }}={{ $text }}{{ end }}{{ end }}{{ end }}: it was busy, and has gone silent.'
      description: 'It had over 600 samples in the past hour and none for two minutes on any agent of its job, or
        for ten if it often pauses. So its other alerts can no longer fire. Check whether the traffic stopped, or
        a name or label changed: the status page lists names that match no monitor. The alert ends by itself within
        the hour.'
      runbook_url: '{{ $externalURL }}/api/v1/rules?type=alert&rule_name%5B%5D=QadstreamSeriesSilent'
  - alert: QadstreamSourceSilent
    expr: (((rate(qadstream_accepted_total[10m]) == 0 unless on (job, namespace, qadstream_app, source) rate(qadstream_accepted_total[10m])
      > 0) + 1) or ((rate(qadstream_accepted_total{pod=""}[50m] offset 10m) > 0.2 and rate(qadstream_accepted_total[10m])
      == 0) / 2 < on (job, namespace, qadstream_app, source) group_left () (sum by (job, namespace, qadstream_app,
      source) (rate(qadstream_accepted_total[50m] offset 10m)) - sum by (job, namespace, qadstream_app, source)
      (rate(qadstream_accepted_total[10m])))) or ((1 - qadstream_source_up) unless (rate(qadstream_accepted_total{qadstream_app="qadstream-logs"}[2m])
      == 0 and on (job, namespace, qadstream_app, source) rate(qadstream_accepted_total[10m]) > 0))) > 0
    for: 5m
    labels:
      severity: warning
    annotations:
      summary: Source {{ $labels.source }} on {{ $labels.instance }} is down or has no samples
      description: A dead input looks like a healthy service. The status page and the agent's log say why a source
        is down, and show a line that did not fit. Otherwise check the sender's address, or the log's path. Expect
        this when no agent of a job has samples. Expect it too for one host that was busy within the hour, if no
        other took its traffic over. Do not expect it for one idle pod.
      runbook_url: '{{ $externalURL }}/api/v1/rules?type=alert&rule_name%5B%5D=QadstreamSourceSilent'
  - alert: QadstreamLosingSamples
    expr: (increase(qadstream_rejected_total{reason=~"line_limit|label_limit|body_limit|series_limit|connection_limit|kernel_drop|overload"}[5m])
      or increase(qadstream_evicted_samples_total[5m])) > 0
    for: 10m
    labels:
      severity: warning
    annotations:
      summary: The agent on {{ $labels.instance }} is losing samples
      description: Statistics now describe only part of the traffic. The label `reason` names the limit; without
        one, windows are being shortened to fit `limits.samples`. Raise the limit, or take a label out of `by`.
      runbook_url: '{{ $externalURL }}/api/v1/rules?type=alert&rule_name%5B%5D=QadstreamLosingSamples'
  - alert: QadstreamAgentDown
    expr: (((0 * (up{job=~"(.*/)?qadstream([-_/].*)?"} or (up and on (job, instance) (last_over_time(qadstream_build_info[1d])
      or ALERTS{alertname="QadstreamAgentDown"}))) + 1) and on (job, instance) ((resets(up[20m]) >= 3 or changes(process_start_time_seconds[20m])
      >= 4) and on (job, instance) (changes(up[4m]) > 0 or changes(process_start_time_seconds[4m]) > 0))) or (1
      - (up{job=~"(.*/)?qadstream([-_/].*)?"} or (up and on (job, instance) (last_over_time(qadstream_build_info[1d])
      or ALERTS{alertname="QadstreamAgentDown"})))) or (absent(qadstream_build_info) unless on () (up{job=~"(.*/)?qadstream([-_/].*)?"}
      or (up and on (job, instance) (last_over_time(qadstream_build_info[1d]) or ALERTS{alertname="QadstreamAgentDown"})))))
      > 0
    for: 5m
    labels:
      severity: page
    annotations:
      summary: '{{ with index $labels "instance" }}The agent {{ . }} is down or keeps restarting{{ else }}No agent
        is being scraped{{ end }}'
      description: Nobody is watching this latency. Read the agent's log, and see Prometheus's targets page for
        the scrape's error. A target counts as an agent by its job's name, or if it served as one in the day before
        the alert.
      runbook_url: '{{ $externalURL }}/api/v1/rules?type=alert&rule_name%5B%5D=QadstreamAgentDown'
  - alert: QadstreamReloadFailed
    expr: (1 - qadstream_config_last_reload_successful) > 0
    for: 10m
    labels:
      severity: warning
    annotations:
      summary: The agent on {{ $labels.instance }} refused its new config
      description: The old config is still in force, but the next restart will fail. The log and `qadstream check`
        say why.
      runbook_url: '{{ $externalURL }}/api/v1/rules?type=alert&rule_name%5B%5D=QadstreamReloadFailed'
  - alert: QadstreamStateNotSaved
    expr: (1 - qadstream_state_last_save_successful) > 0
    for: 10m
    labels:
      severity: warning
    annotations:
      summary: The agent on {{ $labels.instance }} cannot save its state
      description: 'A restart would go back to the last good state. The log says why: usually a full disk, permissions,
        or a file from a newer release.'
      runbook_url: '{{ $externalURL }}/api/v1/rules?type=alert&rule_name%5B%5D=QadstreamStateNotSaved'
  - alert: QadstreamAgentBehind
    expr: (increase(qadstream_skipped_evaluations_total[5m]) + (1 - qadstream_healthy)) > 0
    for: 10m
    labels:
      severity: warning
    annotations:
      summary: The agent on {{ $labels.instance }} is behind or unhealthy
      description: If `/-/healthy` names a fault, read the log. Otherwise evaluations take longer than `interval`,
        so alerts are late. Give the agent more CPU, lengthen `interval`, or watch fewer series.
      runbook_url: '{{ $externalURL }}/api/v1/rules?type=alert&rule_name%5B%5D=QadstreamAgentBehind'
  - alert: QadstreamKafkaDown
    expr: (1 - qadstream_kafka_up) > 0
    for: 5m
    labels:
      severity: warning
    annotations:
      summary: '{{ $labels.instance }} cannot use Kafka'
      description: 'The log says why: the brokers, a partition with no leader, the credentials, an ACL or a missing
        topic. An agent buffers for now, and its own series go on. Where the fleet lacks a series, the alerts fall
        back on each host''s.'
      runbook_url: '{{ $externalURL }}/api/v1/rules?type=alert&rule_name%5B%5D=QadstreamKafkaDown'
  - alert: QadstreamKafkaLosingSamples
    expr: (increase(qadstream_kafka_dropped_samples_total{reason!="duplicate"}[5m]) or increase(qadstream_kafka_unreadable_records_total[5m]))
      > 0
    for: 10m
    labels:
      severity: warning
    annotations:
      summary: Samples on {{ $labels.instance }} do not reach the fleet's windows
      description: 'The fleet''s statistics describe only part of the traffic. The label `reason` gives the cause.
        Without one, a worker cannot read records: upgrade it.'
      runbook_url: '{{ $externalURL }}/api/v1/rules?type=alert&rule_name%5B%5D=QadstreamKafkaLosingSamples'
  - alert: QadstreamKafkaLagging
    expr: (qadstream_kafka_lag_seconds) > 30
    for: 10m
    labels:
      severity: warning
    annotations:
      summary: The worker {{ $labels.instance }} is behind its partitions
      description: Its windows lack the newest samples, so alerts are late. Give it more CPU, or add workers, up
        to the number of partitions. If one series is too busy for one worker, split it with `by`.
      runbook_url: '{{ $externalURL }}/api/v1/rules?type=alert&rule_name%5B%5D=QadstreamKafkaLagging'
  - alert: QadstreamFleetDisagrees
    expr: (qadstream_kafka_config_mismatch) > 0
    for: 30m
    labels:
      severity: warning
    annotations:
      summary: Agents and workers disagree about {{ $labels.monitor }}
      description: That is normal during a rollout. If it lasts, some process has an old config, or refused a new
        one.
      runbook_url: '{{ $externalURL }}/api/v1/rules?type=alert&rule_name%5B%5D=QadstreamFleetDisagrees'
