# Kubernetes pods that log lines such as: level=info route=/cart status=200 duration=12.5ms

sources:
  shop:
    type: file
    path: /var/log/containers/*_shop_*.log # POD_NAMESPACE_CONTAINER-ID.log
    envelope: auto
    format: logfmt

monitors:
  - name: shop
    unit: ms # Of a bare number. 12.5ms and 1.3s name their own.
    by: [container, route]
    suspects: [pod, status_class]
    anomalies: { ignore_below: 50ms } # Without this, going from 2 ms to 6 ms would wake someone.
