"""Takes the envelope off one file's lines, and joins the parts of each stream's long lines."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from qadstream.columns.cells import Cells, interleaved, lines_in_bulk
from qadstream.inputs.logs.envelopes.base import Envelope
from qadstream.inputs.logs.envelopes.table import ENVELOPES
from qadstream.inputs.logs.splitter import lines_of
from qadstream.inputs.samples.rejections import Reason, Rejections


class Unwrapped(NamedTuple):
    lines: list[str]
    heads: Sequence[str]
    """Each line has the head of its last part."""


class Unwrapper:
    """Under a `name` that is no envelope's, it passes lines through until it is given an `envelope`."""

    def __init__(self, name: str, longest: int) -> None:
        self.envelope = ENVELOPES.get(name)
        self._longest = longest
        self._surely_short = longest // 4  # A character has up to four bytes.
        self.held: dict[str, str | None] = {}
        """Each stream has the start of its unfinished line here, or None once that is too long to keep."""

    def unwrap(self, lines: list[str], rejections: Rejections) -> Unwrapped:
        """Returns the inner lines that these complete, less blank ones."""
        if (envelope := self.envelope) is None:
            return Unwrapped(lines, [""] * len(lines))
        parts = [part for line in lines for part in self._completed_by(line, envelope, rejections)]
        return Unwrapped([text for _, text in parts], [head for head, _ in parts])

    def unwrap_text(self, text: str, rejections: Rejections) -> Unwrapped:
        """Does what `unwrap` does, for whole lines in one text."""
        if self.envelope and self.envelope.cuts_lines and (lines := lines_in_bulk(text, overhead=5)):
            return self._in_bulk(lines, self.envelope, rejections)
        return self.unwrap(lines_of(text), rejections)

    def finish(self, rejections: Rejections) -> None:
        for text in filter(None, self.held.values()):
            rejections.note(Reason.MALFORMED, "the file ends before the last part of a line", text)
        self.held = {}

    def _in_bulk(self, lines: Cells, envelope: Envelope, rejections: Rejections) -> Unwrapped:
        heads, texts = envelope.unwrap_whole(lines)
        texts = texts.trimmed(0, (texts.byte_at(texts.lengths - 1) == ord("\r")) & (texts.lengths > 0))
        is_usual = texts.starts_visibly() & (texts.lengths < self._surely_short)
        odd, places = [], []
        for at in self._odd_places(is_usual.tolist()):
            is_usual[at] = False
            parts = self._completed_by(lines[at], envelope, rejections) if lines[at].strip() else []
            odd += parts
            places += [at] * len(parts)
        usual = [heads.take(is_usual), texts.take(is_usual)]
        all_heads, all_texts = interleaved(usual, is_usual.nonzero()[0], list(zip(*odd, strict=True)), places)
        return Unwrapped(list(all_texts or ()), all_heads or ())

    def _odd_places(self, is_usual: list[bool]) -> Iterator[int]:
        """It must be read lazily: while the start of a line is held, any part may be its end."""
        at, end = -1, len(is_usual)
        is_usual.append(False)
        while (at := at + 1 if self.held else is_usual.index(False, at + 1)) < end:
            yield at

    def _completed_by(self, line: str, envelope: Envelope, rejections: Rejections) -> list[tuple[str, str]]:
        """Returns the head and the text of each inner line."""
        part = envelope.unwrap(line)
        if part is None:
            rejections.note(Reason.MALFORMED, f"the line is not in the envelope {envelope.name}", line)
            return []
        head, stream, text, is_last = part
        if not is_last or stream in self.held or len(text) > self._surely_short:
            text = self._join(stream, text, rejections, is_last=is_last)
        return [(head, each.removesuffix("\r")) for each in text.split("\n") if each.strip()]

    def _join(self, stream: str, part: str, rejections: Rejections, *, is_last: bool) -> str:
        """Returns the whole line, or no text if there is none yet."""
        start = self.held.pop(stream, "")
        text = None if start is None else start + part
        if text and len(text.encode(errors="replace")) > self._longest:
            rejections.note(Reason.LINE_LIMIT, "a container's line is longer than limits.line", text)
            text = None
        if not is_last:
            self.held[stream] = text
            return ""
        if start and text:
            with suppress(UnicodeError):  # The cut may have fallen inside a character.
                return text.encode(errors="surrogateescape").decode()
        return text or ""
