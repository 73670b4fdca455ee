# OpenTelemetry traces, with the extra `grpc`. In the service, set one of:
#   OTEL_EXPORTER_OTLP_TRACES_ENDPOINT=http://127.0.0.1:4317
#   OTEL_EXPORTER_OTLP_TRACES_ENDPOINT=http://127.0.0.1:4318/v1/traces, if it sends HTTP

sources:
  traces:
    type: otlp
    grpc: 127.0.0.1:4317
    listen: 127.0.0.1:4318 # This alone needs only the extra `otlp`.

monitors:
  - name: requests
    where: { span_kind: server }
    by: [service.name, http.route] # Not the span's name, which may hold ids.
    suspects: [service.instance.id, status_class]
    release: service.version # A page says so if a new version brought the trouble.
    anomalies: { ignore_below: 50ms } # Without this, going from 2 ms to 6 ms would wake someone.
