"""What a sample that is a span has beside its duration, so that it can be joined into its trace."""

import json
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qadstream.inputs.samples.suspect_labels import as_suspect_value


class Site(NamedTuple):
    """The place in a service's code that makes some spans."""

    service: str
    operation: str
    kind: str
    peer: str = ""
    """A client's span may say whom it calls."""
    is_database: bool = False

    def encode(self) -> str:
        """A column holds sites as texts, which hash quickly and can be sorted on disk."""
        return json.dumps([as_suspect_value(each) if isinstance(each, str) else each for each in self])

    @classmethod
    def decode(cls, text: str) -> "Site":
        service, operation, kind, peer, is_database = json.loads(text)
        return cls(str(service), str(operation), str(kind), str(peer), bool(is_database))


_COLUMNS = {"trace": "S16", "id": "S8", "parent": "S8", "end": "f8", "has_failed": "?", "site": "O"}


def span_columns(*given: ArrayLike) -> tuple[dict[str, np.ndarray], NDArray[np.bytes_]]:
    """Takes the columns above, of at least one span. Returns `spans`, and the trace ids in hex."""
    fields = zip(_COLUMNS.items(), given, strict=True)
    columns = {name: np.asarray(values, dtype) for (name, dtype), values in fields}
    in_hex = np.frombuffer(columns["trace"].tobytes().hex().encode(), "S32")
    return columns, np.where(columns["trace"], in_hex, b"")
