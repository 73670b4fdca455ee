"""The id of a request or of its trace, which an incident keeps as an example."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qadstream.columns.cells import Cells

ID_FIELDS = (
    *("trace_id", "traceId", "otel_trace_id", "dd.trace_id", "request_id", "requestId", "req_id", "reqId"),
    *("x_request_id", "http_x_request_id", "correlation_id"),
)
"""These name an id, in a log's fields and a pushed sample's labels. In a log, earlier ones win."""

_LONGEST = 64
_NO_ID = b"-", b"0", b"0" * 32  # The last is what OpenTelemetry logs outside a trace.


def id_column(texts: Sequence[str]) -> NDArray[np.bytes_]:
    """Leaves out a mark for "none", and a text that is too long, since a part of an id finds nothing.

    >>> id_column(["a1", "-", "0" * 32, "x" * 65]).tolist()
    [b'a1', b'', b'', b'']
    """
    cells = Cells.of(texts)
    cells = cells.first(np.where(cells.lengths <= _LONGEST, _LONGEST, 0))
    width = int(cells.lengths.max(initial=1))
    ids: NDArray[np.bytes_] = cells.rows(width).view(f"S{width}").ravel()
    ids[np.isin(ids, _NO_ID)] = b""
    return ids
