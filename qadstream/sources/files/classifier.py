"""What the files beside a log are, judged by their content and their times of writing.

A name only makes a file a candidate. It belongs to the log if it holds what was read, or if it was last
written between the log's previous file and its present one.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from qadstream.sources.bookmarks import Position
from qadstream.sources.files.log_file import LogFile
from qadstream.sources.files.names import FileEntry, is_rotated_name, is_usual_rotated_name
from qadstream.sources.files.open_file import OpenFile

_LONGEST_PREAMBLE = 16 << 10  # Each of a log's files may repeat a header or banner of this length.
_COPY_SLACK_NS = 10**8


class Inspected(NamedTuple):
    """An open file, as it was when it was opened."""

    found: FileEntry
    handle: OpenFile
    end: Position
    was_a_copy: bool = False
    """An earlier scan found that it repeated the log's file."""

    @property
    def written(self) -> int:
        return self.found.status.st_mtime_ns

    def is_file_of(self, known: LogFile) -> bool:
        """Whether this is the known file, whatever it holds now."""
        return known.inode == self.found.status.st_ino and known.may_have_generation(self.handle.generation)

    def is_start_of(self, other: "Inspected") -> bool:
        return other.handle.holds(self.end)


@dataclass
class Classification:
    copies: list[Inspected]
    """These repeat the present file."""
    spent_copies: list[Inspected]
    unrelated: list[Inspected]
    is_replaced: bool = False
    """The log has gone on in another file, or in the same one from its start."""
    continuation: Inspected | None = None
    """This copy has the previous file's unread lines."""
    between: list[Inspected] = field(default_factory=list)
    """These were the log's file for a while, between two scans. The oldest is first."""


@dataclass(frozen=True)
class RotationClassifier:
    names: Collection[str]
    """These are the log's path, and where that leads or led."""
    before: LogFile | None
    """This file was the last one known at the path."""
    present: Inspected | None
    since: float
    """A file that was last written before this time, in ns, cannot have come after `before`."""

    def classify(self, unknown: Sequence[Inspected], rotated: Sequence[Inspected]) -> Classification:
        """`rotated` are some of the log's known files, of which there may be copies too."""
        classification, empty = Classification([], [], []), []
        for seen in sorted(unknown, key=lambda each: each.written):
            if not seen.end.offset:
                empty.append(seen)
            elif self.present and seen.is_start_of(self.present):
                classification.copies.append(seen)
            elif any(map(seen.is_start_of, rotated)):
                classification.spent_copies.append(seen)
            else:
                classification.unrelated.append(seen)
        if not self.is_in_place or any(map(self._shows_truncation, classification.unrelated)):
            self._order_files(classification)
            classification.between += filter(self._may_get_late_lines, empty)
            classification.between.sort(key=lambda each: each.written)
            successor = classification.continuation or classification.between or self.present
            classification.is_replaced = bool(successor)
        return classification

    @property
    def is_in_place(self) -> bool:
        return bool(self.before and self.present and self.before.id == self.present.found.id)

    def _order_files(self, classification: Classification) -> None:
        others, classification.unrelated = classification.unrelated, []
        continuation = classification.continuation = self._continuation(others)
        for index, seen in enumerate(others):
            if seen is continuation:
                continue
            longer = [*others[index + 1 :], *([continuation] if continuation else [])]
            is_repeated = seen.was_a_copy or any(map(seen.is_start_of, longer))
            if is_repeated or (not continuation and self._is_short_copy(seen)):
                classification.spent_copies.append(seen)
            elif self._is_between(seen):
                classification.between.append(seen)
            else:
                classification.unrelated.append(seen)

    def _shows_truncation(self, seen: Inspected) -> bool:
        """A file that starts as it did has been replaced all the same, if a copy goes on differently."""
        assert self.before
        assert self.present
        position = self.before.position
        is_timely = seen.was_a_copy or (self._is_between(seen) and seen.written <= self.present.written)
        return position.offset < _LONGEST_PREAMBLE and is_timely and seen.handle.holds(position)

    def _continuation(self, others: list[Inspected]) -> Inspected | None:
        before = self.before
        if before is None or (before.found and not self.is_in_place):
            return None
        content_suffices = before.is_distinctive and not self.is_in_place
        holders = [
            seen
            for seen in others
            if seen.handle.holds(before.position)
            and (content_suffices or seen.was_a_copy or self._is_between(seen))
        ]
        # The oldest is of the right generation, but may be a backup from before the rotation.
        same = (seen for seen in holders if holders[0].is_start_of(seen))
        return max(same, key=lambda seen: seen.end.offset, default=None)

    def _is_short_copy(self, seen: Inspected) -> bool:
        """Lines that came after such a copy have been read, so it is no younger than they are."""
        before = self.before
        if before is None or before.found or seen.written > before.written + _COPY_SLACK_NS:
            return False
        return seen.end.offset < before.position.offset and before.position.head.startswith(seen.end.head)

    def _may_get_late_lines(self, empty: Inspected) -> bool:
        """Whether an empty file was the log's own. Otherwise it may be a copy that has only begun."""
        present = self.present
        if self.before and present and present.is_file_of(self.before):
            return False
        return self._is_between(empty) and not (present and present.written <= empty.written)

    def _is_between(self, seen: Inspected) -> bool:
        has_odd_name = any(is_rotated_name(seen.found.path, name) for name in self.names)
        has_usual_name = any(is_usual_rotated_name(seen.found.path, name) for name in self.names)
        # An odd name counts only if the file got it after its last write, as its time of change shows.
        was_renamed = seen.found.status.st_ctime_ns > seen.written
        if not (has_usual_name or (has_odd_name and was_renamed)):
            return False
        # Until the present file has a line, the writer may not have let go of the one before.
        if self.present is None or (has_usual_name and not self.present.end.offset):
            return self.since <= seen.written
        return self.since <= seen.written <= self.present.written
