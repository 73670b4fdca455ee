# promtool test rules deploy/prometheus/rules_test.yaml
# In each test one series should fire, and its neighbours should not.
rule_files: [rules.yaml]
evaluation_interval: 1m

tests:
  - name: one page for a series, from degraded where it is ready and from dispersion_up elsewhere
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

  - name: a fleet's series alerts once, in place of its hosts', and stays one alert across a failover
    interval: 1m
    input_series:
      - { series: 'qadstream_anomaly{monitor="a",kind="dispersion_up",instance="host"}', values: 1x5 }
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
