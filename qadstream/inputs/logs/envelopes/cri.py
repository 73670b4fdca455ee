"""The log format of Kubernetes's Container Runtime Interface."""

import re

import numpy as np

from qadstream.columns.cells import Cells
from qadstream.columns.distinct import distinct_shapes
from qadstream.inputs.logs.envelopes.base import Envelope, Part

# The first tag is P for a part of a line, and F for a full line or its last part.
_HEAD = re.compile(r"([0-9]{4}-[0-9-]{5}T[0-9:.]+(?:Z|[-+][0-9:]+)) (stdout|stderr) ([PF])(?::[^ ]*)?(?: |$)")
_LONGEST_TIME = 40
_AFTER_TIME = len(" stdout F ")


class Cri(Envelope):
    name = "cri"
    docs = "containerd and CRI-O, so most Kubernetes nodes, and Podman's `k8s-file`"

    def unwrap(self, line: str) -> Part | None:
        head = _HEAD.match(line)
        return (head[1], head[2], line[head.end() :], head[3] == "F") if head else None

    def unwrap_whole(self, lines: Cells) -> tuple[Cells, Cells]:
        time_lengths = (lines.rows(_LONGEST_TIME) == ord(" ")).argmax(axis=1)
        head_lengths = np.minimum(time_lengths + _AFTER_TIME, lines.lengths)
        head_lengths *= lines.byte_at(head_lengths - 1) == ord(" ")  # No cut may fall inside a character.
        # The pattern treats all digits alike, and apart from their digits a log's heads are few.
        shapes, codes = distinct_shapes(lines.first(head_lengths))
        is_whole = np.array([bool(_HEAD.fullmatch(text)) and text.endswith(" F ") for text in shapes])
        text_starts = np.where(is_whole[codes], head_lengths, lines.lengths)
        return lines.first(time_lengths), lines.trimmed(text_starts, 0)
