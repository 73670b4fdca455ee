"""Takes the envelope off one file's lines, and joins the parts of each stream's long lines."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from qadstream.columns.cells import Cells, interleaved, lines_in_bulk
from qadstream.inputs.logs.envelopes.base import Envelope
from qadstream.inputs.logs.envelopes.table import ENVELOPES, envelope_of
from qadstream.inputs.logs.splitter import lines_of
from qadstream.inputs.samples.rejections import Reason, Rejections


class Unwrapped(NamedTuple):
    lines: list[str]
    times: Sequence[str]
    """The runtime took each line's end at this time."""


class Unwrapper:
    """`name` is an envelope's, or "auto", which passes lines through until it finds one."""

    def __init__(self, name: str, longest: int) -> None:
        self._envelope = ENVELOPES.get(name)
        self._longest = longest
        self._surely_short = longest // 4  # A character has up to four bytes.
        self.held: dict[str, str | None] = {}
        """Each stream has the start of its unfinished line here, or None once that is too long to keep."""

    def unwrap(self, lines: list[str], rejections: Rejections) -> Unwrapped:
        """Returns the inner lines that these complete, less blank ones."""
        envelope = self._envelope = self._envelope or envelope_of(lines)
        if envelope is None:
            return Unwrapped(lines, [""] * len(lines))
        parts = [part for line in lines for part in self._completed_by(line, envelope, rejections)]
        return Unwrapped([text for _, text in parts], [time for time, _ in parts])

    def unwrap_text(self, text: str, rejections: Rejections) -> Unwrapped:
        """Does what `unwrap` does, for whole lines in one text."""
        if self._envelope and (lines := lines_in_bulk(text, overhead=5)):
            return self._in_bulk(lines, self._envelope, rejections)
        return self.unwrap(lines_of(text), rejections)

    def finish(self, rejections: Rejections) -> None:
        for text in filter(None, self.held.values()):
            rejections.note(Reason.MALFORMED, "the file ends before the last part of a line", text)
        self.held = {}

    def _in_bulk(self, lines: Cells, envelope: Envelope, rejections: Rejections) -> Unwrapped:
        times, texts = envelope.unwrap_whole(lines)
        texts = texts.trimmed(0, (texts.byte_at(texts.lengths - 1) == ord("\r")) & (texts.lengths > 0))
        is_usual = texts.starts_visibly() & (texts.lengths < self._surely_short)
        odd, places = [], []
        for at in self._odd_places(is_usual.tolist()):
            is_usual[at] = False
            parts = self._completed_by(lines[at], envelope, rejections) if lines[at].strip() else []
            odd += parts
            places += [at] * len(parts)
        usual = [times.take(is_usual), texts.take(is_usual)]
        all_times, all_texts = interleaved(usual, is_usual.nonzero()[0], list(zip(*odd, strict=True)), places)
        return Unwrapped(list(all_texts or ()), all_times or ())

    def _odd_places(self, is_usual: list[bool]) -> Iterator[int]:
        """It must be read lazily: while the start of a line is held, any part may be its end."""
        at, end = -1, len(is_usual)
        is_usual.append(False)
        while (at := at + 1 if self.held else is_usual.index(False, at + 1)) < end:
            yield at

    def _completed_by(self, line: str, envelope: Envelope, rejections: Rejections) -> list[tuple[str, str]]:
        """Returns the time and the text of each inner line."""
        part = envelope.unwrap(line)
        if part is None:
            rejections.note(Reason.MALFORMED, f"the line is not in the envelope {envelope.name}", line)
            return []
        time, stream, text, is_last = part
        if not is_last or stream in self.held or len(text) > self._surely_short:
            text = self._join(stream, text, rejections, is_last=is_last)
        return [(time, each.removesuffix("\r")) for each in text.split("\n") if each.strip()]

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
