"""Takes the envelope off one file's lines, and joins the parts of each stream's long lines."""

from contextlib import suppress
from typing import NamedTuple

from qadstream.logs.envelopes.table import ENVELOPES, envelope_of
from qadstream.samples.rejections import Reason, Rejections


class Unwrapped(NamedTuple):
    lines: list[str]
    times: list[str]
    """When the runtime took each line's end."""


class Unwrapper:
    """`name` is an envelope's, or "auto", which passes lines through until it finds one."""

    def __init__(self, name: str, longest: int) -> None:
        self._envelope = ENVELOPES.get(name)
        self._longest = longest
        self.held: dict[str, str | None] = {}
        """For each stream, the start of a line. None once that has grown too long to keep."""

    def unwrap(self, lines: list[str], rejections: Rejections) -> Unwrapped:
        """The inner lines that these complete, less blank ones."""
        envelope = self._envelope = self._envelope or envelope_of(lines)
        if envelope is None:
            return Unwrapped(lines, [""] * len(lines))
        inner = Unwrapped([], [])
        surely_short = self._longest // 4  # Characters, of up to four bytes each.
        for line, part in zip(lines, map(envelope.unwrap, lines), strict=True):
            if part is None:
                rejections.note(Reason.MALFORMED, f"the line is not in the envelope {envelope.name}", line)
                continue
            time, stream, text, is_last = part
            if not is_last or stream in self.held or len(text) > surely_short:
                text = self._join(stream, text, rejections, is_last=is_last)
            for each in text.split("\n"):
                if each.strip():
                    inner.lines.append(each.removesuffix("\r"))
                    inner.times.append(time)
        return inner

    def finish(self, rejections: Rejections) -> None:
        for text in filter(None, self.held.values()):
            rejections.note(Reason.MALFORMED, "the file ends before the last part of a line", text)
        self.held = {}

    def _join(self, stream: str, part: str, rejections: Rejections, *, is_last: bool) -> str:
        """The whole line, or no text if there is none yet."""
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
