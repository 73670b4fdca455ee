# OpenTelemetry traces, with the extra `otlp`. In the service, set:
#   OTEL_EXPORTER_OTLP_ENDPOINT=http://127.0.0.1:4318
#   OTEL_EXPORTER_OTLP_PROTOCOL=http/protobuf

sources:
  traces:
    type: otlp
    listen: 127.0.0.1:4318

monitors:
  - name: requests
    where: { span_kind: server }
    by: [service.name, http.route] # Not the span's name, which may hold ids.
    suspects: [service.instance.id, service.version, status_class]
