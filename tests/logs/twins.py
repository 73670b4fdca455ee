"""Holds the parser's fast paths equal to its plain ones."""

import math
from datetime import UTC
from unittest.mock import patch

from qadstream.logs import cells
from qadstream.logs.parser import LogParser


def _outcomes(fewest_in_bulk, layout, chunks, labels, clues, zone, longest, times):
    parser = LogParser(layout, labels, clues, zone, longest=longest)
    with patch.object(cells, "FEWEST_IN_BULK", fewest_in_bulk):
        for chunk in [*chunks, ""]:
            batch = parser.parse(chunk, times)
            yield {
                "keys": (list(batch.keys), batch.codes.tolist()),
                "values": list(map(float.hex, batch.values.tolist())),
                "times": list(map(float.hex, batch.own_times.tolist())),
                "clues": {label: column.tolist() for label, column in batch.clues.items()},
                "rejections": list(batch.rejections.items()),
                "ignored": (batch.ignored, parser.null_words),
                "memory": parser.splitter.memory(),
            }


def assert_twins_agree(layout, chunks, labels=(), clues=(), zone=UTC, longest=1 << 20, times="optional"):
    """However few the lines, one parser takes every fast path and the other none."""
    fast, plain = (
        _outcomes(each, layout, chunks, labels, clues, zone, longest, times) for each in (1, math.inf)
    )
    for one, other in zip(fast, plain, strict=True):
        assert one == other
