# What takes a day to show has a file of its own, for the longer step.
rule_files: [rules.yaml]
evaluation_interval: 4m

tests:
  - name: a dead agent is one alert, which lasts past a day whatever its job's name
    interval: 1m
    input_series:
      - { series: 'up{job="hosts",instance="dead"}', values: 1 0x1500 }
      - { series: 'qadstream_build_info{job="hosts",instance="dead"}', values: 1 stale }
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 25h
        exp_samples: [{ labels: '{alertname="QadstreamAgentDown",instance="dead"}', value: 1 }]
