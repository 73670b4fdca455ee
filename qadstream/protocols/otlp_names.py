"""The labels' values for OTLP's enums, by number. The config checks them, with no need of protobuf."""

SPAN_KINDS = ("unspecified", "internal", "server", "client", "producer", "consumer")
SPAN_STATUSES = ("unset", "ok", "error")
