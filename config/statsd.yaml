# StatsD timings, with every key of a monitor. Run it with: qadstream run -c config/statsd.yaml

listen: 127.0.0.1:19683 # Prometheus scrapes /metrics here.
interval: 10s
controls: on # Lets `qadstream accept` and `qadstream maintenance` through.

sources:
  app:
    type: statsd
    udp: 127.0.0.1:8125
    tcp: 127.0.0.1:8125

monitors:
  # api.cart.duration:12.5|ms
  - name: api
    source: app # It may be left out when there is one.
    match: api.{route}.duration # {route} captures one part of the name as a label.
    where: { statsd_type: ms } # Labels that a sample must have.
    unless: { route: health } # Label values that rule one out.
    by: [route] # One series for each route.
    suspects: [host] # A page names the values of this tag that are to blame.
    release: version # A suspect too. Each new version is held against the one before.
    failed: { status: 5xx, error: "true" } # Any of these tags marks a request that failed.
    unit: ms
    window: 5m
    min_samples: 10
    thresholds: { sqad: 50ms, p99: 1s } # An estimate that is surely over its limit pages.
    quantiles: [0.9, 0.99]
    qad: [0.95] # 95% of requests are within this distance of the median.
    scaled_qad: [0.95] # The same, as an estimate of the standard deviation.
    thdme: [0.5] # A median that is a weighted mean of the central half.
    metrics: [lean, sthdme] # What the shipped alerts and dashboard read, and one more. The default is all.
    expire_after: 15m
    anomalies: { ignore_below: 20ms } # Requests this quick never page, so 2 ms turning into 6 ms wakes nobody.
    incidents:
      by: [route] # Each route pages by itself. By default, routes that turn slow together are one page.
      group: shop # Monitors of one group share incidents.
      hold: 15m # How long all must stay quiet before the page resolves.

  # A cache timed in whole milliseconds has many ties, so its dispersion can be zero.
  - name: cache
    match: cache.*
    by: [metric] # The sample's name.
    window: { duration: 5m, size: 100000 }
    floor: 1ms
