# Caddy's access log. A nested field is named by its path.

sources:
  caddy:
    type: file
    path: /var/log/caddy/*.log
    format: json
    value: duration

monitors:
  - name: caddy
    unit: s # Of bare numbers. A value such as "2.5ms" names its own.
    by: [request.host as host]
    suspects: [status_class]
    anomalies: { ignore_below: 50ms } # Without this, going from 2 ms to 6 ms would wake someone.
