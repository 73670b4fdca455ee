"""Whether to take a file's envelope off. Flags written for the raw lines must keep their meaning."""

from collections.abc import Callable
from contextlib import suppress

from qadstream.base.errors import InputError
from qadstream.inputs.logs.envelopes.base import Envelope
from qadstream.inputs.logs.heuristics import is_number_like
from qadstream.inputs.logs.layout import Layout
from qadstream.inputs.samples.rejections import Rejections


def flags_fit_raw_lines(
    envelope: Envelope, lines: list[str], layout_for: Callable[[list[str]], Layout]
) -> bool:
    """Whether they find as many values in the raw lines, and not the very same as inside the envelope.

    Where both agree, the envelope comes off, since that also joins the parts of long lines.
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
    return len(raw_rows) >= len(inner_rows) and raw_rows != inner_rows


def _rows(lines: list[str], layout_for: Callable[[list[str]], Layout]) -> list[tuple[str, ...]]:
    """Returns the value and the other fields of each line that has a value."""
    if lines:
        with suppress(InputError, ValueError):
            layout = layout_for(lines)
            split = layout.splitter([(field,) for field in layout.format.fields]).split(lines, Rejections())
            return [row for row in zip(*filter(None, split.columns), strict=True) if is_number_like(row[0])]
    return []
