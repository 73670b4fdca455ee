# Traefik's access log, with `format: json`.

sources:
  traefik:
    type: file
    path: /var/log/traefik/access.log
    format: json
    value: Duration

monitors:
  - name: traefik
    unit: ns
    by: [ServiceName as service]
    suspects: [ServiceAddr, status_class]
    anomalies: { ignore_below: 50ms } # Without this, going from 2 ms to 6 ms would wake someone.
