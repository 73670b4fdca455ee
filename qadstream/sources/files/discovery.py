"""Scans the disk, and updates the tracked files with what has been rotated, copied and created."""

import errno
import os
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress

from qadstream.sources.bookmarks import FileRole, Position
from qadstream.sources.files.classifier import Classification, Inspected, RotationClassifier
from qadstream.sources.files.log_file import LogFile
from qadstream.sources.files.names import (
    FileEntry,
    FileId,
    Folders,
    is_rotated_name,
    is_usual_rotated_name,
    regular_files,
)
from qadstream.sources.files.open_file import OpenFile
from qadstream.sources.files.tracked import TrackedFiles


class Discovery:
    """One scan. It changes a log only once all is known, so a failure leaves that log whole for the next."""

    def __init__(self, tracked: TrackedFiles, since: float, unwatched_since: float | None) -> None:
        """A new log's files are not read if they were last written before `since`, in ns."""
        self.events: Counter[str] = Counter()
        self.failures: dict[str, OSError] = {}
        """Each error stands under its log's path."""
        self._tracked = tracked
        self._since = since
        self._unwatched_since = unwatched_since
        self._folders = Folders()
        self._claimed: set[FileId] = set()
        """These have a rotated form of some log's name. Each is a log of its own only if it is unrelated."""

    def run(self, paths: Sequence[str], matched: Sequence[FileEntry]) -> None:
        """Scan the known logs at these paths, and find new ones among the files that the patterns match."""
        by_inode = {each.status.st_ino: each for each in matched}
        # All are found before any is judged, and app.log is judged before app.log.1.
        siblings = {path: self._locate(path, by_inode) for path in sorted(paths, key=len)}
        for path, files in siblings.items():
            self._update_log(path, files)
        for found in sorted(matched, key=lambda each: len(each.path)):
            if found.path not in siblings and self._is_free(found):
                self._update_log(found.path, self._locate(found.path, by_inode))

    def _is_free(self, found: FileEntry) -> bool:
        known = self._tracked.by_id.get(found.id)
        return known.role is FileRole.UNRELATED if known else found.id not in self._claimed

    def _names(self, path: str) -> set[str]:
        before = self._tracked.current(path)
        return {path, os.path.realpath(path), *([before.place] if before else [])}

    def _locate(self, path: str, matched: dict[int, FileEntry]) -> list[FileEntry]:
        """Find the log's known files. Returns all files that may belong to it."""
        files = self._tracked.logs.get(path, [])
        inodes, names = {file.inode for file in files}, self._names(path)
        present = list(regular_files([path]))
        elsewhere = [matched[inode] for inode in inodes if inode in matched]
        try:
            beside = [each for name in sorted(names) for each in self._folders.beside(name, inodes)]
            places = regular_files(file.place for file in files if not file.handle)
            self._tracked.locate(path, names, [*present, *beside, *elsewhere, *places])
        except OSError as error:
            # Until it is known which files are this log's, any unknown one may be.
            self.failures[path] = error
            self._claimed.update(each.id for each in matched.values())
            return []
        by_id = {each.id: each for each in beside if any(is_rotated_name(each.path, name) for name in names)}
        return [each for each in by_id.values() if not (present and each.id == present[0].id)]

    def _update_log(self, path: str, siblings: list[FileEntry]) -> None:
        known, present = self._tracked.by_id, next(regular_files([path]), None)
        at_path = known.get(present.id) if present else None
        is_own = at_path is not None and at_path.path == path
        is_anothers = present is not None and not is_own and not self._is_free(present)
        self._claimed.update(each.id for each in siblings)
        if path in self.failures or is_anothers:
            return
        if at_path and is_own and at_path.is_followed:
            # A link may have been turned back, or a folder mounted again.
            self._tracked.make_current(at_path)
        before = self._tracked.current(path)
        unknown = [each for each in siblings if each.id not in known or known[each.id].role is FileRole.COPY]
        has_moved = before is not at_path
        if before and has_moved and (moved := self._renamed_after_copy(before, siblings, unknown)):
            self._tracked.lose(before)
            unknown.append(moved)
        if unknown or (present and not (at_path and at_path is before)):
            try:
                with ExitStack() as held:
                    self._classify(path, present, unknown, held)
            except OSError as error:
                self.failures[path] = error

    def _renamed_after_copy(
        self, before: LogFile, siblings: list[FileEntry], unknown: list[FileEntry]
    ) -> FileEntry | None:
        """Returns the renamed file, if it has given no line and an older sibling may be its copy."""
        moved = next((each for each in siblings if each.id == before.id and not before.is_distinctive), None)
        for each in (each for each in unknown if moved and each.status.st_size):
            is_new = before.written <= each.status.st_mtime_ns or each.id in self._tracked.by_id
            is_usual = any(is_usual_rotated_name(each.path, name) for name in self._names(before.path))
            if moved and is_new and is_usual and each.status.st_mtime_ns < moved.status.st_mtime_ns:
                return moved
        return None

    def _classify(
        self, path: str, found: FileEntry | None, unknown: list[FileEntry], held: ExitStack
    ) -> None:
        def see(found: FileEntry, handle: OpenFile | None = None) -> Inspected:
            handle = handle or held.enter_context(closing(OpenFile(found)))
            status = handle.status()
            was_a_copy = found.id in self._tracked.by_id
            return Inspected(
                FileEntry(found.path, status), handle, handle.position_at(status.st_size), was_a_copy
            )

        def readable(files: list[tuple[FileEntry, OpenFile | None]]) -> list[Inspected]:
            seen = []
            for each, handle in files:
                with suppress(PermissionError):
                    seen.append(see(each, handle))
            return seen

        before, others = self._tracked.current(path), readable([(each, None) for each in unknown])
        followed = [file for file in self._tracked.logs.get(path, ()) if file.is_followed]
        rotated = readable([(file.found, file.handle) for file in followed[-3:] if file.found and others])
        since = before.written if before else self._since
        classifier = RotationClassifier(self._names(path), before, see(found) if found else None, since)
        classification = classifier.classify(others, rotated)
        self._confirm(path, classifier, classification)
        if classification.is_replaced:
            self._rotate(path, classifier.present, classification)
        for role, files in (
            (FileRole.COPY, classification.copies),
            (FileRole.SPENT_COPY, classification.spent_copies),
            (FileRole.UNRELATED, classification.unrelated),
        ):
            for seen in files:
                self._track(path, seen, role, seen.end)

    def _confirm(self, path: str, classifier: RotationClassifier, classification: Classification) -> None:
        """Raises OSError if a rotation came during the scan, since it may have been misclassified."""
        now, present, before = next(regular_files([path]), None), classifier.present, classifier.before
        checks = [(now and now.id) == (present and present.found.id)]
        if present:
            checks.append(present.handle.holds(present.end))
        if present and before and classifier.is_in_place:
            checks.append(present.handle.holds(before.position))
        if classification.continuation:
            checks.append(classification.continuation.handle.size == classification.continuation.end.offset)
        if before and classification.is_replaced:  # The listing may be older than the rotation.
            listed = {each.id for name in classifier.names for each in Folders().beside(name)}
            checks.append(listed - self._claimed <= {now and now.id})
        if not all(checks):
            raise FileNotFoundError(errno.ENOENT, "it is being rotated")

    def _rotate(self, path: str, present: Inspected | None, classification: Classification) -> None:
        """Record which file follows which, now that the log has gone on in another."""
        tracked, unwatched_since = self._tracked, self._unwatched_since
        for file in tracked.logs.get(path, ()):
            file.role = FileRole.SPENT_COPY if file.role is FileRole.COPY else file.role
        before, continuation = tracked.current(path), classification.continuation
        is_truncated = bool(before and present and present.is_file_of(before))
        if before and continuation:
            tracked.place(before, continuation.found)
            before.generation = continuation.handle.generation
        if before and before.found:  # Where it has been out of sight, so have those after it.
            unwatched_since = before.unwatched_since or unwatched_since

        successors = [*classification.between, *([present] if present else [])]
        last, last_seen = before, continuation
        for seen in successors:
            # If a copy ends inside a line, the next file starts with the rest of that or some other line.
            is_cut = is_truncated and last_seen is not None and last_seen.end.tail[-1:] not in (b"", b"\n")
            file = self._track(path, seen, FileRole.CURRENT, Position(skipping=is_cut))
            file.follows, file.unwatched_since = last, unwatched_since
            last, last_seen = file, seen

        if before and continuation and successors and continuation.end.offset == before.position.offset:
            before.role = FileRole.SPENT_COPY
        elif before and is_truncated and not continuation:
            tracked.forget(before)  # What it held is gone for good.
        self.events["truncations" if is_truncated else "rotations"] += max(
            len(successors) - (before is None), 0
        )

    def _track(self, path: str, seen: Inspected, role: FileRole, position: Position) -> LogFile:
        file = LogFile(path, role, seen.found.status.st_ino, seen.found.path, seen.written, position)
        file.generation = seen.handle.generation
        return self._tracked.add(file, seen.found)
