"""Whether to take a file's envelope off. Flags written for the raw lines must keep their meaning."""

from collections.abc import Callable
from contextlib import suppress

from qadstream.base.errors import InputError
from qadstream.inputs.logs.envelopes.base import Envelope
from qadstream.inputs.logs.heuristics import is_number_like
from qadstream.inputs.logs.layout import Layout
from qadstream.inputs.samples.rejections import Rejections


def raw_lines_fit(envelope: Envelope, lines: list[str], layout_for: Callable[[list[str]], Layout]) -> bool:
    """Whether they give as many values as those inside the envelope.

    Where both give the very same, an envelope that cuts lines comes off, since that also joins their parts.
    """
    raw, inner, unfinished = [], [], set[str]()
    for line in lines:
        if part := envelope.unwrap(line):
            _, stream, text, is_last = part
            if is_last and stream not in unfinished and text.strip():
                raw.append(line)
                inner.append(text)
            unfinished = unfinished - {stream} if is_last else unfinished | {stream}
    raw_rows, inner_rows = (_rows(each, layout_for) for each in (raw, inner))
    return len(raw_rows) >= max(len(inner_rows), 1) and (raw_rows != inner_rows or not envelope.cuts_lines)


def _rows(lines: list[str], layout_for: Callable[[list[str]], Layout]) -> list[tuple[str, ...]]:
    """Returns the value and the other fields of each line that has a value."""
    if lines:
        with suppress(InputError, ValueError):
            layout = layout_for(lines)
            split = layout.splitter([(field,) for field in layout.format.fields]).split(lines, Rejections())
            return [row for row in zip(*filter(None, split.columns), strict=True) if is_number_like(row[0])]
    return []
