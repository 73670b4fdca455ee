# promtool test rules deploy/prometheus/*_test.yaml
# In each test one series should fire, and its neighbours should not.
rule_files: [rules.yaml]
evaluation_interval: 1m

tests:
  - name: one page for an incident, which gathers first, holds through a restart, and silences the warnings
    interval: 1m
    input_series:
      - { series: 'qadstream_incident{monitor="a",route="1"}', values: _ 1 stale 1 1 0 }
      - { series: 'qadstream_in_incident{monitor="a",route="1"}', values: 1 1 stale 1 1 stale }
      - { series: 'qadstream_in_incident{monitor="a",route="2"}', values: 1 1 stale 1 1 stale }
      - { series: 'qadstream_anomaly{monitor="a",route="1",kind="degraded"}', values: 1 1 stale 0 0 0 }
      - { series: 'qadstream_anomaly{monitor="a",route="1",kind="dispersion_up"}', values: 1 1 stale 1 0 0 }
      - { series: 'qadstream_anomaly{monitor="a",route="1",kind="median_up"}', values: 1 1 stale 1 0 0 }
      - { series: 'qadstream_usual_median_seconds{monitor="a",route="1"}', values: 1x5 }
      - { series: 'qadstream_anomaly{monitor="a",route="2",kind="failing"}', values: 0 0 stale 1 0 0 }
      - { series: 'qadstream_anomaly{monitor="a",route="2",kind="dispersion_up"}', values: 1 1 stale 1 0 0 }
      - { series: 'qadstream_anomaly{monitor="a",route="3",kind="median_up"}', values: 0 0 stale 1 0 0 }
    promql_expr_test:
      - expr: count_over_time(ALERTS{monitor="a"}[1h])
        eval_time: 5m
        exp_samples:
          - labels: '{alertname="QadstreamLatencyDegraded",alertstate="firing",kind="degraded",monitor="a",route="1",severity="page"}'
            value: 4
          - labels: '{alertname="QadstreamMedianRaised",alertstate="firing",kind="median_up",monitor="a",route="3",severity="warning"}'
            value: 1

  - name: a host's incident gives way to the fleet's, which stays one alert as workers share and lose it
    interval: 1m
    input_series:
      - { series: 'qadstream_incident{monitor="a",route="1",instance="host"}', values: 1x5 }
      - { series: 'qadstream_fleet_series_info{monitor="a",route="1",qadstream_id="1",instance="host"}', values: 1x5 }
      - { series: 'qadstream_fleet_series_info{monitor="a",route="1",qadstream_id="1",scope="fleet",instance="w3"}', values: 1x5 }
      - { series: 'qadstream_incident{monitor="a",route="2",scope="fleet",instance="w1"}', values: 1 1 stale }
      - { series: 'qadstream_incident{monitor="a",route="2",scope="fleet",instance="w2"}', values: _ _ _ 1 1 0 }
      - { series: 'qadstream_incident{monitor="a",route="2",scope="fleet",instance="w3"}', values: _ _ _ 1 0 0 }
    promql_expr_test:
      - expr: count_over_time(ALERTS{monitor="a"}[1h])
        eval_time: 5m
        exp_samples:
          - labels: '{alertname="QadstreamLatencyDegraded",alertstate="firing",kind="degraded",monitor="a",route="2",scope="fleet",severity="page"}'
            value: 5

  - name: an older agent has one page for a series, from degraded where it is ready and from dispersion_up elsewhere
    interval: 1m
    input_series:
      - { series: 'qadstream_anomaly{monitor="a",route="ready",kind="degraded"}', values: 1x3 }
      - { series: 'qadstream_anomaly{monitor="a",route="ready",kind="dispersion_up"}', values: 1x3 }
      - { series: 'qadstream_usual_median_seconds{monitor="a",route="ready"}', values: 0.03 0.03 stale 0.03 }
      - { series: 'qadstream_anomaly{monitor="a",route="warming",kind="degraded"}', values: 0x3 }
      - { series: 'qadstream_anomaly{monitor="a",route="warming",kind="dispersion_up"}', values: 1x3 }
      - { series: 'qadstream_anomaly{monitor="off",kind="dispersion_up"}', values: 1x3 }
      - { series: 'qadstream_anomaly{monitor="sizes",kind="degraded"}', values: 0x3 }
      - { series: 'qadstream_anomaly{monitor="sizes",kind="dispersion_up"}', values: 1x3 }
      - { series: 'qadstream_usual_median_bytes{monitor="sizes"}', values: 0x3 }
      - { series: 'qadstream_anomaly{monitor="f",kind="dispersion_up",scope="fleet",instance="w1"}', values: 1x3 }
      - { series: 'qadstream_usual_median_seconds{monitor="f",scope="fleet",instance="w1"}', values: 1x3 }
    promql_expr_test:
      - expr: count by (alertname, monitor, route, severity) (ALERTS{alertstate="firing"})
        eval_time: 2m
        exp_samples:
          - { labels: '{alertname="QadstreamLatencyDegraded",monitor="a",route="ready",severity="page"}', value: 1 }
          - { labels: '{alertname="QadstreamLatencyErratic",monitor="a",route="ready",severity="warning"}', value: 1 }
          - { labels: '{alertname="QadstreamLatencyErratic",monitor="a",route="warming",severity="page"}', value: 1 }
          - { labels: '{alertname="QadstreamLatencyErratic",monitor="off",severity="page"}', value: 1 }
          - { labels: '{alertname="QadstreamLatencyErratic",monitor="sizes",severity="warning"}', value: 1 }
          - { labels: '{alertname="QadstreamLatencyErratic",monitor="f",severity="warning"}', value: 1 }

  - name: anomalies hold through a restart, and resolve
    interval: 1m
    input_series:
      - { series: 'qadstream_anomaly{monitor="a",kind="dispersion_up"}', values: 0 1 stale 1 0 }
      - { series: 'qadstream_anomaly{monitor="a",kind="median_up"}', values: 0 0 stale 1 0 }
    promql_expr_test:
      - { expr: 'ALERTS{alertstate="firing"}', eval_time: 0m, exp_samples: [] }
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 2m
        exp_samples:
          - { labels: '{alertname="QadstreamLatencyErratic"}', value: 1 }
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 3m
        exp_samples:
          - { labels: '{alertname="QadstreamLatencyErratic"}', value: 1 }
          - { labels: '{alertname="QadstreamMedianRaised"}', value: 1 }
      - { expr: 'ALERTS{alertstate="firing"}', eval_time: 4m, exp_samples: [] }

  - name: a regression is one warning with the agent's sentence, and a host's gives way to the fleet's
    interval: 1m
    input_series:
      - { series: 'qadstream_anomaly{monitor="a",route="1",kind="regressed"}', values: 0 1 stale 1 0 0 0 }
      - { series: 'qadstream_regression_info{monitor="a",route="1",qadstream_regression="2 against 1"}', values: _ 1 stale 1 stale }
      - { series: 'qadstream_anomaly{monitor="a",route="fine",kind="regressed"}', values: 0x6 }
      - { series: 'qadstream_anomaly{monitor="relabelled",kind="regressed"}', values: 1 1 1 1 0 0 0 }
      - { series: 'qadstream_regression_info{monitor="f",qadstream_regression="here",instance="host"}', values: 1 1 1 1 stale }
      - { series: 'qadstream_regression_info{monitor="f",qadstream_regression="all",scope="fleet",instance="w1"}', values: 1 1 1 1 stale }
      - { series: 'qadstream_fleet_series_info{monitor="f",qadstream_id="1",instance="host"}', values: 1x6 }
      - { series: 'qadstream_fleet_series_info{monitor="f",qadstream_id="1",scope="fleet",instance="w1"}', values: 1x6 }
    promql_expr_test:
      - expr: count by (alertname, monitor, qadstream_regression, severity) (ALERTS{monitor!=""})
        eval_time: 2m
        exp_samples:
          - { labels: '{alertname="QadstreamReleaseRegressed",monitor="a",qadstream_regression="2 against 1",severity="warning"}', value: 1 }
          - { labels: '{alertname="QadstreamReleaseRegressed",monitor="f",qadstream_regression="all",severity="warning"}', value: 1 }
          - { labels: '{alertname="QadstreamReleaseRegressed",monitor="relabelled",severity="warning"}', value: 1 }
      - { expr: 'ALERTS{monitor!=""}', eval_time: 6m, exp_samples: [] }

  - name: a fleet's series alerts once, in place of its hosts', and stays one alert across a failover
    interval: 1m
    input_series:
      - { series: 'qadstream_anomaly{monitor="a",kind="dispersion_up",instance="host"}', values: 1x5 }
      - { series: 'qadstream_fleet_series_info{monitor="a",qadstream_id="1",instance="host"}', values: 1x5 }
      - { series: 'qadstream_fleet_series_info{monitor="a",qadstream_id="1",scope="fleet",instance="w1"}', values: 1 1 stale }
      - { series: 'qadstream_fleet_series_info{monitor="a",qadstream_id="1",scope="fleet",instance="w2"}', values: _ _ _ 1 1 }
      - { series: 'qadstream_anomaly{monitor="a",kind="dispersion_up",scope="fleet",instance="w1"}', values: 1 1 stale }
      - { series: 'qadstream_anomaly{monitor="a",kind="dispersion_up",scope="fleet",instance="w2"}', values: _ _ _ 1 1 }
    promql_expr_test:
      - expr: count_over_time(ALERTS{alertstate="firing"}[270s])
        eval_time: 4m
        exp_samples:
          - labels: '{alertname="QadstreamLatencyErratic",alertstate="firing",kind="dispersion_up",monitor="a",scope="fleet",severity="page"}'
            value: 5

  - name: a worker with no series does not silence the hosts
    interval: 1m
    input_series:
      - { series: 'qadstream_series{monitor="a",scope="fleet",instance="w1"}', values: 0x3 }
      - { series: 'qadstream_anomaly{monitor="a",kind="dispersion_up",instance="host"}', values: 1x3 }
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="QadstreamLatencyErratic"})
        eval_time: 2m
        exp_samples: [{ labels: '{instance="host"}', value: 1 }]

  - name: a host gives way only to a ready series of the fleet that it feeds
    interval: 1m
    input_series:
      - { series: 'qadstream_anomaly{monitor="timers",metric="a",kind="degraded",scope="fleet",instance="w"}', values: 0x9 }
      - { series: 'qadstream_anomaly{monitor="timers",metric="b",kind="degraded",scope="fleet",instance="w"}', values: 0x9 }
      - { series: 'qadstream_fleet_series_info{monitor="timers",metric="a",qadstream_id="a",scope="fleet",instance="w"}', values: 1x9 }
      - { series: 'qadstream_anomaly{monitor="timers",metric="a",kind="degraded",instance="feeds"}', values: 1x9 }
      - { series: 'qadstream_fleet_series_info{monitor="timers",metric="a",qadstream_id="a",instance="feeds"}', values: 1x9 }
      - { series: 'qadstream_anomaly{monitor="timers",metric="b",kind="degraded",instance="feeds"}', values: 1x9 }
      - { series: 'qadstream_fleet_series_info{monitor="timers",metric="b",qadstream_id="b",instance="feeds"}', values: 1x9 }
      - { series: 'qadstream_anomaly{monitor="timers",metric="a",kind="degraded",instance="alone"}', values: 1x9 }
      - { series: 'qadstream_anomaly{monitor="timers",metric="a",kind="degraded",instance="other-fleet"}', values: 1x9 }
      - { series: 'qadstream_fleet_series_info{monitor="timers",metric="a",qadstream_id="x",instance="other-fleet"}', values: 1x9 }
      - { series: 'qadstream_anomaly{monitor="timers",metric="a",kind="degraded",instance="cut-off"}', values: 1x9 }
      - { series: 'qadstream_fleet_series_info{monitor="timers",metric="a",qadstream_id="a",instance="cut-off"}', values: 1 stale }
    promql_expr_test:
      - expr: count by (instance, metric) (ALERTS{alertname="QadstreamLatencyDegraded"})
        eval_time: 4m
        exp_samples:
          - { labels: '{instance="feeds",metric="b"}', value: 1 }
          - { labels: '{instance="alone",metric="a"}', value: 1 }
          - { labels: '{instance="other-fleet",metric="a"}', value: 1 }
          - { labels: '{instance="cut-off",metric="a"}', value: 1 }

  - name: a fleet's series keeps its own pod, and loses its worker's
    interval: 1m
    input_series:
      - { series: 'qadstream_build_info{job="static",instance="w"}', values: 1x3 }
      - { series: 'qadstream_anomaly{monitor="a",pod="web-1",kind="degraded",scope="fleet",job="static",instance="w"}', values: 1x3 }
      - { series: 'qadstream_anomaly{monitor="a",pod="web-2",kind="degraded",scope="fleet",job="static",instance="w"}', values: 1x3 }
      - { series: 'qadstream_build_info{job="k8s",instance="w1",pod="worker-1"}', values: 1 stale }
      - { series: 'qadstream_build_info{job="k8s",instance="w2",pod="worker-2"}', values: _ 1 1 }
      - { series: 'qadstream_anomaly{monitor="a",exported_pod="web-3",kind="degraded",scope="fleet",job="k8s",instance="w1",pod="worker-1"}', values: 1 stale }
      - { series: 'qadstream_anomaly{monitor="a",exported_pod="web-3",kind="degraded",scope="fleet",job="k8s",instance="w2",pod="worker-2"}', values: _ 1 1 }
    promql_expr_test:
      - expr: count by (pod, exported_pod) (ALERTS{alertname="QadstreamLatencyDegraded"})
        eval_time: 1m
        exp_samples:
          - { labels: '{pod="web-1"}', value: 1 }
          - { labels: '{pod="web-2"}', value: 1 }
          - { labels: '{exported_pod="web-3"}', value: 1 }

  - name: series that differ only in a label that the rules overwrite
    interval: 1m
    input_series:
      - { series: 'qadstream_build_info{job="q",instance="h"}', values: 1x70 }
      - { series: 'up{job="q",instance="h"}', values: 1x70 }
      - { series: 'qadstream_anomaly{monitor="a",severity="low",job="q",instance="h",kind="degraded"}', values: 1x70 }
      - { series: 'qadstream_anomaly{monitor="a",severity="high",job="q",instance="h",kind="degraded"}', values: 1x70 }
      - { series: 'qadstream_anomaly{monitor="a",severity="low",job="q",instance="h",kind="dispersion_up"}', values: 1x70 }
      - { series: 'qadstream_anomaly{monitor="a",severity="high",job="q",instance="h",kind="dispersion_up"}', values: 1x70 }
      - { series: 'qadstream_anomaly{monitor="b",alertname="low",job="q",instance="h",kind="median_up"}', values: 1x70 }
      - { series: 'qadstream_anomaly{monitor="b",alertname="high",job="q",instance="h",kind="median_up"}', values: 1x70 }
      - { series: 'qadstream_degenerate{monitor="a",severity="low",job="q",instance="h",estimator="mad"}', values: 1x70 }
      - { series: 'qadstream_degenerate{monitor="a",severity="high",job="q",instance="h",estimator="mad"}', values: 1x70 }
      - { series: 'qadstream_mad_seconds{monitor="a",severity="low",job="q",instance="h"}', values: 0x70 }
      - { series: 'qadstream_mad_seconds{monitor="a",severity="high",job="q",instance="h"}', values: 0x70 }
      - { series: 'qadstream_samples_total{monitor="a",severity="low",job="q",instance="h"}', values: 0+100x40 4000x30 }
      - { series: 'qadstream_samples_total{monitor="a",severity="high",job="q",instance="h"}', values: 0+100x40 4000x30 }
    promql_expr_test:
      - expr: count by (alertname, severity) (ALERTS{alertstate="firing"})
        eval_time: 60m
        exp_samples:
          - { labels: '{alertname="QadstreamLatencyDegraded",severity="page"}', value: 2 }
          - { labels: '{alertname="QadstreamLatencyErratic",severity="page"}', value: 2 }
          - { labels: '{alertname="QadstreamMedianRaised",severity="warning"}', value: 2 }
          - { labels: '{alertname="QadstreamEstimatorDegenerate",severity="info"}', value: 2 }
          - { labels: '{alertname="QadstreamSeriesSilent",severity="warning"}', value: 2 }

  - name: a degenerate estimator is information, unless there is a floor
    interval: 1m
    input_series:
      - { series: qadstream_build_info, values: 1x40 }
      - { series: 'qadstream_degenerate{monitor="tied",estimator="mad"}', values: 1x40 }
      - { series: 'qadstream_degenerate{monitor="floored",estimator="mad"}', values: 1x40 }
      - { series: 'qadstream_degenerate{monitor="fine",estimator="mad"}', values: 0x40 }
      - { series: 'qadstream_mad_seconds{monitor="tied"}', values: 0x40 }
      - { series: 'qadstream_mad_seconds{monitor="floored"}', values: 0.001x40 }
      - { series: 'qadstream_mad_bytes{monitor="fine"}', values: 5x40 }
    promql_expr_test:
      - expr: count by (alertname, monitor, severity) (ALERTS{alertstate="firing"})
        eval_time: 35m
        exp_samples:
          - { labels: '{alertname="QadstreamEstimatorDegenerate",monitor="tied",severity="info"}', value: 1 }

  - name: a busy series that stops is silent, even once the agent has forgotten it
    interval: 1m
    input_series:
      - { series: 'qadstream_build_info{job="q",instance="h"}', values: 1x70 }
      - { series: 'up{job="q",instance="h"}', values: 1x70 }
      - { series: 'qadstream_samples_total{job="q",instance="h",monitor="stopped"}', values: 0+100x40 4000x14 stale }
      - { series: 'qadstream_samples_total{job="q",instance="h",monitor="busy"}', values: 0+100x70 }
      - { series: 'qadstream_samples_total{job="q",instance="h",monitor="rare"}', values: 0+1x40 40x30 }
    promql_expr_test:
      - expr: count by (alertname, monitor) (ALERTS{alertstate="firing"})
        eval_time: 65m
        exp_samples:
          - { labels: '{alertname="QadstreamSeriesSilent",monitor="stopped"}', value: 1 }

  - name: a steady series is silent within three minutes, and one that comes in bursts after ten
    interval: 15s
    input_series:
      - { series: 'up{job="q",instance="h"}', values: 1x200 }
      - { series: 'qadstream_samples_total{job="q",instance="h",monitor="steady"}', values: 0+50x120 6000x80 }
      - { series: 'qadstream_samples_total{job="q",instance="h",monitor="bursts"}', values: 0x19 900x19 1800x19 2700x19 3600x19 4500x19 5400x80 }
    promql_expr_test:
      - expr: count by (monitor) (max_over_time(ALERTS{alertname="QadstreamSeriesSilent",alertstate="firing"}[1h]))
        eval_time: 33m
        exp_samples: [{ labels: '{monitor="steady"}', value: 1 }]
      - expr: count(ALERTS{alertname="QadstreamSeriesSilent",alertstate="firing"})
        eval_time: 42m
        exp_samples: [{ labels: '{}', value: 2 }]

  - name: a slowdown that turns into an outage stays one alert
    interval: 1m
    input_series:
      - { series: 'qadstream_anomaly{monitor="a",kind="degraded"}', values: 1 1 1 0 0 0 }
      - { series: 'qadstream_anomaly{monitor="a",kind="failing"}', values: 0 0 1 1 1 0 }
    promql_expr_test:
      - expr: count_over_time(ALERTS{severity="page",monitor="a"}[1h])
        eval_time: 5m
        exp_samples:
          - labels: '{alertname="QadstreamLatencyDegraded",alertstate="firing",kind="degraded",monitor="a",severity="page"}'
            value: 5

  - name: sources that are silent, down or losing samples
    interval: 1m
    input_series:
      - { series: qadstream_build_info, values: 1x30 }
      - { series: 'qadstream_accepted_total{source="silent"}', values: 5x30 }
      - { series: 'qadstream_accepted_total{source="down"}', values: 0+5x30 }
      - { series: 'qadstream_accepted_total{source="fine"}', values: 0+5x30 }
      - { series: 'qadstream_source_up{source="silent"}', values: 1x30 }
      - { series: 'qadstream_source_up{source="down"}', values: 0x30 }
      - { series: 'qadstream_source_up{source="fine"}', values: 1x30 }
      - { series: 'qadstream_rejected_total{source="full",reason="series_limit"}', values: 0+5x30 }
      - { series: 'qadstream_rejected_total{source="fine",reason="series_limit"}', values: 7x30 }
      - { series: 'qadstream_rejected_total{source="fine",reason="no_monitor"}', values: 0+5x30 }
    promql_expr_test:
      - expr: count by (alertname, source) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - { labels: '{alertname="QadstreamSourceSilent",source="silent"}', value: 1 }
          - { labels: '{alertname="QadstreamSourceSilent",source="down"}', value: 1 }
          - { labels: '{alertname="QadstreamLosingSamples",source="full"}', value: 1 }

  - name: an idle node and a pod that moves are no fault, but a host whose input stops is
    interval: 1m
    input_series:
      - { series: 'qadstream_source_up{job="nodes",instance="idle",pod="q-1",source="s"}', values: 1x90 }
      - { series: 'qadstream_accepted_total{job="nodes",instance="idle",pod="q-1",source="s"}', values: 0x90 }
      - { series: 'qadstream_source_up{job="nodes",instance="left",pod="q-2",source="s"}', values: 1x90 }
      - { series: 'qadstream_accepted_total{job="nodes",instance="left",pod="q-2",source="s"}', values: 0+100x60 6000x29 }
      - { series: 'qadstream_source_up{job="nodes",instance="joined",pod="q-3",source="s"}', values: 1x90 }
      - { series: 'qadstream_accepted_total{job="nodes",instance="joined",pod="q-3",source="s"}', values: 0x60 100+100x29 }
      - { series: 'qadstream_source_up{job="hosts",instance="fine",source="s"}', values: 1x90 }
      - { series: 'qadstream_accepted_total{job="hosts",instance="fine",source="s"}', values: 0+100x90 }
      - { series: 'qadstream_source_up{job="hosts",instance="stopped",source="s"}', values: 1x90 }
      - { series: 'qadstream_accepted_total{job="hosts",instance="stopped",source="s"}', values: 0+100x60 6000x29 }
      - { series: 'qadstream_source_up{job="drained",instance="busier",source="s"}', values: 1x90 }
      - { series: 'qadstream_accepted_total{job="drained",instance="busier",source="s"}', values: 0+100x60 6200+200x29 }
      - { series: 'qadstream_source_up{job="drained",instance="drained",source="s"}', values: 1x90 }
      - { series: 'qadstream_accepted_total{job="drained",instance="drained",source="s"}', values: 0+100x60 6000x29 }
      - { series: 'up{job="nodes",instance="left",pod="q-2"}', values: 1x90 }
      - { series: 'qadstream_build_info{job="nodes",instance="left",pod="q-2"}', values: 1x90 }
      - { series: 'qadstream_samples_total{job="nodes",instance="left",pod="q-2",monitor="moved"}', values: 0+100x60 6000x14 stale }
      - { series: 'qadstream_samples_total{job="nodes",instance="joined",pod="q-3",monitor="moved"}', values: _x61 100+100x29 }
      - { series: 'qadstream_samples_total{job="nodes",instance="left",pod="q-2",monitor="gone"}', values: 0+100x60 6000x14 stale }
    promql_expr_test:
      - expr: count by (alertname, instance, monitor) (count_over_time(ALERTS{alertstate="firing"}[90m]))
        eval_time: 90m
        exp_samples:
          - { labels: '{alertname="QadstreamSourceSilent",instance="stopped"}', value: 1 }
          - { labels: '{alertname="QadstreamSeriesSilent",instance="left",monitor="gone"}', value: 1 }

  - name: a node without the pod whose log is read is no fault, but a sidecar without its log is
    interval: 1m
    input_series:
      - { series: 'qadstream_source_up{job="j",instance="busy",qadstream_app="qadstream-logs",pod="busy",source="s"}', values: 1x30 }
      - { series: 'qadstream_accepted_total{job="j",instance="busy",qadstream_app="qadstream-logs",pod="busy",source="s"}', values: 0+100x30 }
      - { series: 'qadstream_source_up{job="j",instance="without",qadstream_app="qadstream-logs",pod="without",source="s"}', values: 0x30 }
      - { series: 'qadstream_accepted_total{job="j",instance="without",qadstream_app="qadstream-logs",pod="without",source="s"}', values: 0x30 }
      - { series: 'qadstream_source_up{job="j",instance="partly",qadstream_app="qadstream-logs",pod="partly",source="s"}', values: 0x30 }
      - { series: 'qadstream_accepted_total{job="j",instance="partly",qadstream_app="qadstream-logs",pod="partly",source="s"}', values: 0+100x30 }
      - { series: 'qadstream_source_up{job="j",instance="sidecar",qadstream_app="shop",pod="sidecar",source="s"}', values: 0x30 }
      - { series: 'qadstream_accepted_total{job="j",instance="sidecar",qadstream_app="shop",pod="sidecar",source="s"}', values: 0x30 }
      - { series: 'qadstream_source_up{job="j",instance="peer",qadstream_app="shop",pod="peer",source="s"}', values: 1x30 }
      - { series: 'qadstream_accepted_total{job="j",instance="peer",qadstream_app="shop",pod="peer",source="s"}', values: 0+100x30 }
    promql_expr_test:
      - expr: count by (instance) (count_over_time(ALERTS{alertname="QadstreamSourceSilent",alertstate="firing"}[30m]))
        eval_time: 30m
        exp_samples:
          - { labels: '{instance="partly"}', value: 1 }
          - { labels: '{instance="sidecar"}', value: 1 }

  - name: agents that never start, or keep restarting
    interval: 1m
    input_series:
      - { series: 'qadstream_build_info{job="qadstream",instance="fine"}', values: 1x60 }
      - { series: 'up{job="qadstream",instance="fine"}', values: 1x60 }
      - { series: 'up{job="qadstream",instance="restarted"}', values: 1x30 0 0 1 0 1x30 }
      - { series: 'up{job="qadstream",instance="never"}', values: 0x60 }
      - { series: 'up{job="shop/qadstream",instance="replacement"}', values: _x20 0x40 }
      - { series: 'up{job="shop/cart",instance="not-ours"}', values: 0x60 }
      - { series: 'up{job="qadstream",instance="backing-off"}', values: 1 0x3 1 0x3 1 0x3 1 0x3 1 0x3 1 0x3 1 0x3 1 0x3 1 0x3 1 0x3 1 0x3 1 0x3 1 0x3 }
      - { series: 'up{job="qadstream",instance="between-scrapes"}', values: 1x60 }
      - { series: 'process_start_time_seconds{job="qadstream",instance="between-scrapes"}', values: 0+60x60 }
      - { series: 'up{job="qadstream",instance="missed-scrapes"}', values: 1x30 0 1 1 0 1 1 0 1 1 0 1 1 0 1x17 }
      - { series: 'process_start_time_seconds{job="qadstream",instance="missed-scrapes"}', values: 5x35 9x24 }
      - { series: 'up{job="qadstream",instance="crashing"}', values: 1 1 1 1 1 0 1 1 1 0 1 1 1 0 1 1 1 0 1 1 1 0 1 1 1 0 1 1 1 0 1 1 1 0 1 1 1 0 1 1 1 0 1 1 1 0 1 1 1 0 1 1 1 0 1 1 1 0 1 1 1 }
      - { series: 'process_start_time_seconds{job="qadstream",instance="crashing"}', values: 0x5 1x3 2x3 3x3 4x3 5x3 6x3 7x3 8x3 9x3 10x3 11x3 12x3 13x3 14x3 }
    promql_expr_test:
      - expr: sum by (instance) (count_over_time(ALERTS{alertname="QadstreamAgentDown",alertstate="firing"}[1770s]))
        eval_time: 60m
        exp_samples: # Each fires without a break.
          - { labels: '{instance="never"}', value: 30 }
          - { labels: '{instance="replacement"}', value: 30 }
          - { labels: '{instance="backing-off"}', value: 30 }
          - { labels: '{instance="between-scrapes"}', value: 30 }
          - { labels: '{instance="crashing"}', value: 30 }

  - name: no agent at all
    interval: 1m
    input_series: [{ series: 'up{job="node",instance="h"}', values: 1x9 }]
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 6m
        exp_samples: [{ labels: '{alertname="QadstreamAgentDown"}', value: 1 }]

  - name: agents in trouble
    interval: 1m
    input_series:
      - { series: 'up{job="q",instance="dead"}', values: 1 0x30 }
      - { series: 'up{job="q",instance="fine"}', values: 1x30 }
      - { series: 'up{job="other",instance="not-ours"}', values: 0x30 }
      - { series: 'qadstream_build_info{job="q",instance="dead"}', values: 1 stale }
      - { series: 'qadstream_build_info{job="q",instance="fine"}', values: 1x30 }
      - { series: 'qadstream_skipped_evaluations_total{instance="slow"}', values: 0+2x30 }
      - { series: 'qadstream_skipped_evaluations_total{instance="fine"}', values: 1x30 }
      - { series: 'qadstream_healthy{instance="slow"}', values: 1x30 }
      - { series: 'qadstream_healthy{instance="fine"}', values: 1x30 }
      - { series: 'qadstream_config_last_reload_successful{instance="typo"}', values: 0x30 }
      - { series: 'qadstream_config_last_reload_successful{instance="fine"}', values: 1x30 }
      - { series: 'qadstream_state_last_save_successful{instance="full"}', values: 0x30 }
      - { series: 'qadstream_state_last_save_successful{instance="fine"}', values: 1x30 }
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 25m
        exp_samples:
          - { labels: '{alertname="QadstreamAgentDown",instance="dead"}', value: 1 }
          - { labels: '{alertname="QadstreamAgentBehind",instance="slow"}', value: 1 }
          - { labels: '{alertname="QadstreamReloadFailed",instance="typo"}', value: 1 }
          - { labels: '{alertname="QadstreamStateNotSaved",instance="full"}', value: 1 }

  - name: a fleet in trouble
    interval: 1m
    input_series:
      - { series: qadstream_build_info, values: 1x50 }
      - { series: 'qadstream_kafka_up{instance="cut-off"}', values: 0x50 }
      - { series: 'qadstream_kafka_up{instance="fine"}', values: 1x50 }
      - { series: 'qadstream_kafka_dropped_samples_total{instance="full",reason="buffer_full"}', values: 0+5x50 }
      - { series: 'qadstream_kafka_dropped_samples_total{instance="fine",reason="duplicate"}', values: 0+5x50 }
      - { series: 'qadstream_kafka_unreadable_records_total{instance="old"}', values: 0+5x50 }
      - { series: 'qadstream_kafka_lag_seconds{instance="slow"}', values: 0+10x50 }
      - { series: 'qadstream_kafka_lag_seconds{instance="fine"}', values: 300 1x50 }
      - { series: 'qadstream_kafka_config_mismatch{instance="stale"}', values: 1x50 }
      - { series: 'qadstream_kafka_config_mismatch{instance="fine"}', values: 0x30 1x20 }
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 40m
        exp_samples:
          - { labels: '{alertname="QadstreamKafkaDown",instance="cut-off"}', value: 1 }
          - { labels: '{alertname="QadstreamKafkaLosingSamples",instance="full"}', value: 1 }
          - { labels: '{alertname="QadstreamKafkaLosingSamples",instance="old"}', value: 1 }
          - { labels: '{alertname="QadstreamKafkaLagging",instance="slow"}', value: 1 }
          - { labels: '{alertname="QadstreamFleetDisagrees",instance="stale"}', value: 1 }
