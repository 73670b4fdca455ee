"""Holds the parser's fast paths equal to its plain ones."""

import math
from datetime import UTC
from unittest.mock import patch

from qadstream.columns import cells
from qadstream.inputs.logs.formats import templated
from qadstream.inputs.logs.parser import LogParser


def _outcome(parser, chunk, times, fewest_in_bulk):
    with (
        patch.object(cells, "FEWEST_IN_BULK", fewest_in_bulk),
        patch.object(templated, "_CHUNKS_BETWEEN_TRIES", 0),
    ):
        batch = parser.parse(chunk, times)
    return {
        "keys": (list(batch.keys), batch.codes.tolist()),
        "values": list(map(float.hex, batch.values.tolist())),
        "times": list(map(float.hex, batch.times.tolist())),
        "suspect labels": {label: column.tolist() for label, column in batch.suspect_labels.items()},
        "rejections": list(batch.rejections.items()),
        "ignored": (batch.ignored, parser.null_words),
        "state": parser.splitter.state(),
    }


def assert_twins_agree(
    layout, chunks, labels=(), suspect_labels=(), zone=UTC, longest=1 << 20, times="optional"
):
    """However few the lines, one parser takes every fast path and the other none."""
    fast, plain = (LogParser(layout, labels, suspect_labels, zone, longest=longest) for _ in range(2))
    for chunk in [*chunks, ""]:
        assert _outcome(fast, chunk, times, 0) == _outcome(plain, chunk, times, math.inf)
