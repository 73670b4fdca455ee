"""A bounded part of a log, and the layout of its newest lines. Older ones may have no latency yet."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from qadstream.base.errors import InputError
from qadstream.inputs.logs.formats.base import NoEvidenceError
from qadstream.inputs.logs.parser import LogParser
from qadstream.inputs.logs.splitter import without_blanks
from qadstream.offline.guessing.guess import guess_layout
from qadstream.offline.guessing.result import Guess
from qadstream.offline.recording import Recording
from qadstream.offline.trial import Trials

_PIECE = 256 << 10
_MOST_PIECES = 24


class Excerpt(NamedTuple):
    guess: Guess
    files: list[list[str]]
    """Each file has pieces of whole lines here. The first piece has its header, if any."""
    untimed: str | None
    """This says why the lines' own times cannot be read."""
    reading: list[str]
    """These lines show what was taken from one of the log's."""


def take_excerpt(paths: Sequence[str], given: dict[str, Any], labels: set[str]) -> Excerpt:
    """Takes one log's files, from the newest. Raises InputError."""
    encoding, files = given.get("encoding", "utf-8"), dict[str, list[str]]()
    for path in paths:
        if sum(map(len, files.values())) < _MOST_PIECES and (pieces := _pieces(path, encoding)):
            files[path] = pieces
    if not files:
        raise InputError("it is empty; make a few requests, and try again", place=paths[0])
    path, pieces = next(iter(files.items()))
    trials = Trials(Recording(path, encoding), given, labels, False)
    with trials.offered():
        try:
            guess, untimed = _present_layout(path, pieces, given, labels, timed=True), None
        except NoEvidenceError:  # Its patterns would find the time too.
            raise
        except InputError as error:
            guess, untimed = _present_layout(path, pieces, given, labels, timed=False), error.message
        guess.check_values()
    return Excerpt(guess, list(files.values()), untimed, list(trials.describe(guess)))


def _pieces(path: str, encoding: str) -> list[str]:
    """Returns pieces of the text as the agent would decode it. A large file's are spread evenly over it."""
    recording = Recording(path, encoding)
    if recording.size is None:
        raise InputError("the agent can follow only a file; give the log's own path", place=recording.name)
    if recording.is_wide:
        raise InputError("a log in UTF-16 or UTF-32 cannot be tailed; have it written as UTF-8", place=path)
    if recording.is_compressed:
        return without_blanks(list(islice(recording.look_ahead(), _MOST_PIECES)))
    with Path(path).open("rb") as file:
        _require_lines(path, file.peek())
        last = max(recording.size - _PIECE, 0)
        if recording.size <= _MOST_PIECES * _PIECE:
            data = [b"".join(lines) for lines in iter(lambda: file.readlines(_PIECE), [])][: 2 * _MOST_PIECES]
        else:
            data = [_lines_at(file, last * index // (_MOST_PIECES - 1)) for index in range(_MOST_PIECES)]
    texts = (each.lstrip(b"\0").decode(encoding, "surrogateescape").removeprefix("\ufeff") for each in data)
    return without_blanks([text.replace("\r\n", "\n") for text in texts])


def _require_lines(path: str, start: bytes) -> None:
    """`stats` reads these files, but the agent could not follow them."""
    if start.count(b"\r") > 1 and b"\n" not in start:
        raise InputError(
            "its lines end in a bare CR, which cannot be tailed; have them end in LF", place=path
        )
    if re.match(rb'\s*\[\s*\{\s*"', start):
        raise InputError("a JSON array cannot be tailed; have one object written on each line", place=path)


def _lines_at(file: io.BufferedReader, offset: int) -> bytes:
    file.seek(offset)
    data = file.read(_PIECE)
    return data[data.find(b"\n") + 1 if offset else 0 : data.rfind(b"\n") + 1]


def _present_layout(
    path: str, pieces: list[str], given: dict[str, Any], labels: Iterable[str], *, timed: bool
) -> Guess:
    def read(text: str) -> Guess:
        guess = guess_layout(Recording(path, None, text=text), given, labels, timed=timed)
        batch = LogParser(guess.layout, (), path=path).parse(text, "required" if timed else "unused")
        if not len(batch):
            cure = guess.layout.format.if_no_values
            why = next((each.example for each in batch.rejections.values()), f"no line has a value; {cure}")
            raise InputError(why)
        return guess

    lines = without_blanks("".join(pieces[-2:]).split("\n")[:-1])  # The last may be half written.
    with suppress(InputError):
        if (from_start := read(pieces[0])).layout.format.has_header:
            return from_start
    for count, text in _endings(lines):
        with suppress(InputError):
            guess = read(text)
            kind, newest = guess.layout.format, lines[-min(count, 2) :]
            # A few lines show a fixed layout, but not which of a record's fields is the latency.
            if not kind.has_header and (kind.fields or count > 100) and _reads_all(guess, newest):
                return guess
    return read(pieces[0])


def _endings(lines: list[str]) -> Iterator[tuple[int, str]]:
    for count in (1000, 100, 10, 3, 1):
        yield count, "".join(f"{line}\n" for line in lines[-count:])


def _reads_all(guess: Guess, lines: list[str]) -> bool:
    """Whether no request among the lines is in another layout."""
    batch = LogParser(guess.layout, ()).parse(text := "\n".join(lines) + "\n")
    fitted = len(batch) + batch.ignored
    return bool(fitted) or not guess.layout.format.requests_lost(text, fitted, batch.rejections)
