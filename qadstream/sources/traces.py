"""An OTLP export, whichever transport brought it."""

import logging
from http import HTTPStatus
from typing import Any

from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceResponse

from qadstream.base.event_loop import run_on_loop
from qadstream.inputs.protocols.otlp import OtlpParser
from qadstream.inputs.samples.rejections import Reason, RejectedError
from qadstream.sources.reader import SourceContext
from qadstream.sources.request_reader import RefusedError

log = logging.getLogger(__name__)


class Traces:
    def __init__(self, source: SourceContext[Any]) -> None:
        self._source = source
        self._parser = OtlpParser(
            source.wanted, source.suspect_labels, source.failure_rules, source.config.routes
        )

    async def export(self, body: bytes, *, is_json: bool = False) -> ExportTraceServiceResponse:
        """Submit the spans. Raises RefusedError."""
        try:
            batch = await run_on_loop(self._parser.parse(body, is_json=is_json))
        except RejectedError as error:
            raise RefusedError(HTTPStatus.BAD_REQUEST, error.reason, str(error)) from None
        lost = self._source.submit(batch)
        lost.pop(Reason.NO_MONITOR, None)  # Most spans are not watched, and senders log each partial success.
        lost.merge(batch.rejections)
        response = ExportTraceServiceResponse()
        if lost:
            response.partial_success.rejected_spans = lost.total
            response.partial_success.error_message = "; ".join(each.example for each in lost.values())
        return response

    def decline(self, signal: str) -> str:
        """Returns what to tell a sender of metrics or logs. No sample is lost, so nothing is counted."""
        why = (
            "qadstream takes only traces; set OTEL_EXPORTER_OTLP_TRACES_ENDPOINT in place of "
            f"OTEL_EXPORTER_OTLP_ENDPOINT, or OTEL_{signal.upper()}_EXPORTER=none"
        )
        limit = {"topic": (self._source.name, signal), "every": 3600}
        log.warning("source %s: a sender exports %s, but %s", self._source.name, signal, why, extra=limit)
        return why
