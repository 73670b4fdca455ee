"""From a stream of bytes to whole lines."""


class LineBuffer:
    """Holds back an unfinished line, and drops lines that are too long without ever holding one."""

    def __init__(self, longest: int, *, skipping: bool = False) -> None:
        self._longest = longest
        self._partial = b""
        self.skipping = skipping

    @property
    def held(self) -> int:
        return len(self._partial)

    def feed(self, data: bytes) -> tuple[bytes, int]:
        """Returns the lines that `data` completes, each with its newline, and how many were too long."""
        if self.skipping:
            _, newline, data = data.partition(b"\n")
            self.skipping = not newline
        data = self._partial + data
        end = data.rfind(b"\n") + 1
        whole, self._partial = data[:end], data[end:]
        whole, dropped = self._without_long_lines(whole)
        if len(self._partial) > self._longest:
            self._partial, self.skipping = b"", True
            dropped += 1
        return whole, dropped

    def finish(self) -> bytes:
        """Returns the stream's last line, if that lacks a newline."""
        partial, self._partial = self._partial, b""
        return partial and partial + b"\n"

    def _without_long_lines(self, whole: bytes) -> tuple[bytes, int]:
        # Hopping from newline to newline by the longest stride is far cheaper than splitting.
        start = 0
        while start < len(whole):
            start = whole.rfind(b"\n", start, start + self._longest + 1) + 1
            if start == 0:
                lines = whole.split(b"\n")
                kept = [line for line in lines if len(line) <= self._longest]
                return b"\n".join(kept), len(lines) - len(kept)
        return whole, 0
