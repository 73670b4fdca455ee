# StatsD timings, with every key of a monitor. Run it with: qadstream run -c config/statsd.yaml

listen: 127.0.0.1:19683 # Prometheus scrapes /metrics here.
interval: 10s

sources:
  app:
    type: statsd
    udp: 127.0.0.1:8125
    tcp: 127.0.0.1:8125

monitors:
  # api.cart.duration:12.5|ms
  - name: api
    match: api.{route}.duration # {route} captures one part of the name as a label.
    by: [route] # One series for each route.
    unit: ms
    window: 5m
    min_samples: 10
    quantiles: [0.9, 0.99]
    qad: [0.95] # 95% of requests are within this distance of the median.
    expire_after: 15m
    anomalies: { ignore_below: 20ms } # Requests this quick never page.

  # A cache timed in whole milliseconds has many ties, so its dispersion can be zero.
  - name: cache
    match: cache.*
    by: [metric] # The sample's name.
    window: { duration: 5m, size: 100000 }
    floor: 1ms
