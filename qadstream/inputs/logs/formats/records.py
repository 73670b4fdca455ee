"""The base of the formats in which each line names its own fields."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any, ClassVar

from qadstream.inputs.logs.fields import Exact, FieldNames, fold
from qadstream.inputs.logs.formats.base import CellsByField, Preview
from qadstream.inputs.logs.splitter import ParserState, SplitLines, Splitter
from qadstream.inputs.samples.rejections import Rejections

_MESSAGE_FIELDS = {"msg", "message", "level", "lvl", "severity", "log", "logger", "log_level"}


def preview_of(records: list[dict[str, str]], given: dict[str, Any], *, may_be_table: bool) -> Preview:
    cells: CellsByField = {}
    for record in records:
        for name, text in record.items():
            cells.setdefault(name, []).append(text)
    return Preview(given, cells, is_table=may_be_table and _MESSAGE_FIELDS.isdisjoint(map(fold, cells)))


class RecordSplitter(Splitter):
    """A name matches any spelling until a line has just that one. In .NET, `elapsed` is not `Elapsed`."""

    after_key: ClassVar[str]
    _wanted: tuple[FieldNames, ...]

    def __init__(self, wanted: Sequence[FieldNames], fields_of: Callable[[str], dict[str, str]]) -> None:
        self._fields_of = fields_of
        self._named = {names[0] for names in wanted if len(names) == 1}
        self._unseen = self._named
        self._look_for(tuple(wanted))

    def split(self, lines: list[str], rejections: Rejections) -> SplitLines:
        self._note({name for name in self._unseen if self._is_in(lines, name)})
        return self._split(lines, rejections)

    def state(self) -> ParserState:
        return ParserState("\t".join(sorted(self._named - self._unseen)))

    def restore(self, state: ParserState) -> None:
        self._note(self._unseen.intersection(state.header.split("\t")))

    def _is_in(self, lines: list[str], name: str) -> bool:
        key = name.rpartition(".")[2] + self.after_key
        return any(name in self._fields_of(line) for line in islice((x for x in lines if key in x), 20))

    def _note(self, seen: set[str]) -> None:
        if seen:
            self._unseen = self._unseen - seen
            exact: dict[FieldNames, FieldNames] = {(name,): (Exact(name),) for name in seen}
            self._look_for(tuple(exact.get(names, names) for names in self._wanted))

    @abstractmethod
    def _look_for(self, wanted: tuple[FieldNames, ...]) -> None:
        """Set `_wanted`, and forget where other names were found."""

    @abstractmethod
    def _split(self, lines: list[str], rejections: Rejections) -> SplitLines: ...
