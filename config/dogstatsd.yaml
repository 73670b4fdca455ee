# Datadog clients, with tags.

sources:
  dog:
    type: statsd
    udp: 127.0.0.1:8125
    # unixstream: /run/qadstream/statsd.sock

monitors:
  # http.request:12.5|d|#env:prod,http.route:/cart
  - name: requests
    match: http.request
    where: { env: [prod, canary] }
    by: [http.route] # Exported as http_route.
    suspects: [host] # Tags to search for an incident's cause. They make no series.
    release: version # A page says so if a new version brought the trouble.
    anomalies: { ignore_below: 50ms } # Without this, going from 2 ms to 6 ms would wake someone.

  # Datadog's Python `timed` sends seconds, although it marks them as ms.
  - name: jobs
    match: job.duration
    unit: s
    by: [job as task] # Prometheus sets `job` itself, so the tag needs another name.

  - name: payloads
    match: http.response_size
    unit: bytes
