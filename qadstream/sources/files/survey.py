"""Looks at the disk, and brings the roster up to date with what has been rotated, copied and created."""

import errno
import os
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress

from qadstream.sources.bookmarks import Position, Role
from qadstream.sources.files.evidence import Evidence, Seen, Verdict
from qadstream.sources.files.log_file import LogFile
from qadstream.sources.files.names import FileId, Folders, Found, regular_files
from qadstream.sources.files.open_file import OpenFile
from qadstream.sources.files.roster import Roster


class Survey:
    """One look. It changes a log only once all is known, so what fails is left whole for the next."""

    def __init__(self, roster: Roster, since: float, unwatched_since: float | None) -> None:
        """Of a new log, files that were last written before `since`, in ns, are not wanted."""
        self.events: Counter[str] = Counter()
        self.failures: dict[str, OSError] = {}
        """By the log's path."""
        self._roster = roster
        self._since = since
        self._unwatched_since = unwatched_since
        self._folders = Folders()
        self._claimed: set[FileId] = set()
        """Files with a rotated form of a log's name. Only as strangers to it are they logs of their own."""

    def run(self, paths: Sequence[str], matched: Sequence[Found]) -> None:
        """Look at the known logs at these paths, and for new ones among the files that the patterns match."""
        by_inode = {each.status.st_ino: each for each in matched}
        # All are found before any is judged, and app.log is judged before app.log.1.
        siblings = {path: self._locate(path, by_inode) for path in sorted(paths, key=len)}
        for path, files in siblings.items():
            self._settle(path, files)
        for found in sorted(matched, key=lambda each: len(each.path)):
            if found.path not in siblings and self._is_free(found):
                self._settle(found.path, self._locate(found.path, by_inode))

    def _is_free(self, found: Found) -> bool:
        known = self._roster.by_id.get(found.id)
        return known.role is Role.STRANGER if known else found.id not in self._claimed

    def _names(self, path: str) -> set[str]:
        before = self._roster.current(path)
        return {path, os.path.realpath(path), *([before.place] if before else [])}

    def _locate(self, path: str, matched: dict[int, Found]) -> list[Found]:
        """Find the log's known files. Returns all that may be its."""
        files = self._roster.logs.get(path, [])
        inodes = {file.inode for file in files}
        present = list(regular_files([path]))
        elsewhere = [matched[inode] for inode in inodes if inode in matched]
        try:
            beside = [
                each for name in sorted(self._names(path)) for each in self._folders.beside(name, inodes)
            ]
            places = regular_files(file.place for file in files if not file.handle)
            self._roster.locate(path, [*present, *beside, *elsewhere, *places], is_there=bool(present))
        except OSError as error:
            # Until it is known which files are this log's, any unknown one may be.
            self.failures[path] = error
            self._claimed.update(each.id for each in matched.values())
            return []
        others = {each.id: each for each in beside if not (present and each.id == present[0].id)}
        return list(others.values())

    def _settle(self, path: str, siblings: list[Found]) -> None:
        present = next(regular_files([path]), None)
        at_path = present and self._roster.by_id.get(present.id)
        before = self._roster.current(path)
        is_own = at_path is not None and at_path.is_followed and at_path.path == path
        is_anothers = present is not None and not is_own and not self._is_free(present)
        self._claimed.update(each.id for each in siblings)
        if path in self.failures or (is_anothers and not (at_path and at_path.path == path)):
            return
        if is_own and at_path and at_path is not before:  # A link is turned back, or a folder mounted again.
            self._roster.make_current(at_path)
            before = at_path
        known = self._roster.by_id
        unknown = [each for each in siblings if each.id not in known or known[each.id].role is Role.COPY]
        if unknown or (present and not is_own):
            try:
                with ExitStack() as held:
                    self._judge(path, before, present, unknown, held)
            except OSError as error:
                self.failures[path] = error

    def _judge(
        self, path: str, before: LogFile | None, found: Found | None, unknown: list[Found], held: ExitStack
    ) -> None:
        def see(found: Found, handle: OpenFile | None = None) -> Seen:
            handle = handle or held.enter_context(closing(OpenFile(found)))
            status = handle.status()
            was_a_copy = found.id in self._roster.by_id
            return Seen(Found(found.path, status), handle, handle.position_at(status.st_size), was_a_copy)

        def readable(files: list[tuple[Found, OpenFile | None]]) -> list[Seen]:
            """Less the empty ones, of which nothing can be told yet."""
            seen = []
            for each, handle in files:
                with suppress(PermissionError):
                    seen.append(see(each, handle))
            return [each for each in seen if each.end.offset]

        others = readable([(each, None) for each in unknown])
        present = found and see(found)
        followed = [file for file in self._roster.logs.get(path, ()) if file.is_followed]
        rotated = readable([(file.found, file.handle) for file in followed[-3:] if file.found and others])
        evidence = Evidence(self._names(path), before, present, before.written if before else self._since)
        verdict = evidence.judge(others, rotated)
        self._confirm(path, evidence)
        if verdict.is_replaced:
            self._replace(path, before, present, verdict)
        roles = {
            Role.COPY: verdict.copies,
            Role.SPENT_COPY: verdict.spent_copies,
            Role.STRANGER: verdict.strangers,
        }
        for role, files in roles.items():
            for seen in files:
                self._note(path, seen, role, seen.end)

    def _confirm(self, path: str, evidence: Evidence) -> None:
        """Raises OSError if a rotation came during the look, since it may have passed for something else."""
        now, present, before = next(regular_files([path]), None), evidence.present, evidence.before
        is_same = (now and now.id) == (present and present.found.id)
        if present and is_same:
            is_same = present.handle.holds(present.end)
            if before and evidence.is_in_place:
                is_same = is_same and present.handle.holds(before.position)
        if is_same and before and not evidence.is_in_place:  # The listing may be older than the rotation.
            listed = {each.id for name in evidence.names for each in Folders().beside(name)}
            is_same = listed - self._claimed <= {now and now.id}
        if not is_same:
            raise FileNotFoundError(errno.ENOENT, "it is being rotated")

    def _replace(self, path: str, before: LogFile | None, present: Seen | None, verdict: Verdict) -> None:
        """Line up the previous file, those between and the present one."""
        heir, roster = verdict.heir, self._roster
        is_truncated = bool(before and present and before.inode == present.found.status.st_ino)
        for file in roster.logs.get(path, ()):
            file.role = Role.SPENT_COPY if file.role is Role.COPY else file.role
        if before and heir:
            roster.place(before, heir.found)
        # Where the previous file has been out of sight, so have those after it.
        unwatched_since = before.unwatched_since if before and before.found else None
        last, last_seen = before, heir
        for seen in [*verdict.between, *([present] if present else [])]:
            # If a copy ends inside a line, the next file starts with the rest, or with some other line's.
            is_cut = is_truncated and last_seen is not None and not last_seen.end.tail.endswith(b"\n")
            file = self._note(path, seen, Role.CURRENT, Position(skipping=is_cut))
            file.follows, file.unwatched_since = last, unwatched_since or self._unwatched_since
            self.events["truncations" if is_truncated else "rotations"] += last is not None
            last, last_seen = file, seen
        if before and heir and last is not before and heir.end.offset == before.position.offset:
            before.role = Role.SPENT_COPY
        elif before and is_truncated and not heir:
            roster.forget(before)  # Its inode is another file's now, so it cannot come back.

    def _note(self, path: str, seen: Seen, role: Role, position: Position) -> LogFile:
        file = LogFile(path, role, seen.found.status.st_ino, seen.found.path, seen.written, position)
        return self._roster.add(file, seen.found)
