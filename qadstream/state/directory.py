"""The state directory: one agent's, with a file that is only ever replaced whole."""

import fcntl
import logging
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from qadstream.base.errors import StartError
from qadstream.state.frames import DamagedError, Frame, NewerError, read_frames, write_frames

log = logging.getLogger(__name__)

T = TypeVar("T")

STATE_FILE = "state"

_TAKEN = "another agent is using it, or 'qadstream learn' is; give each agent its own"


class StateDirectory:
    def __init__(self, path: Path, if_taken: str = _TAKEN) -> None:
        self.file = path / STATE_FILE
        self.off_limits: str | None = None
        """This says why the file that is there must not be replaced."""
        try:
            missing = [each for each in (*reversed(path.parents), path) if not each.exists()]
            path.mkdir(mode=0o700, parents=True, exist_ok=True)
            for folder in missing:
                _hand_over(folder, folder.parent.stat())
            self._descriptor = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
        except (OSError, ValueError) as error:
            why = getattr(error, "strerror", error)
            raise StartError(
                f"cannot use state_dir {path}: {why}; create it for this user, or chown it"
            ) from None
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            self.close()
            why = if_taken if isinstance(error, BlockingIOError) else f"{error.strerror}; choose another"
            raise StartError(f"cannot lock state_dir {path}: {why}") from None

    def close(self) -> None:
        os.close(self._descriptor)

    def load(self, restore: Callable[[Iterator[Frame]], T]) -> T | None:
        """Returns what `restore` makes of the file, or None if the agent must start afresh."""
        try:
            with self.file.open("rb") as file:
                return restore(read_frames(file))
        except FileNotFoundError:
            pass
        except DamagedError as error:
            aside = self.file.with_name("state.damaged")
            log.warning("%s is damaged: %s; setting it aside as %s", self.file, error, aside.name)
            with suppress(OSError):  # Then saving will fail too, and say why.
                self.file.replace(aside)
        except (NewerError, OSError) as error:
            why = getattr(error, "strerror", error)
            self.off_limits = (
                f"{self.file} cannot be read, so it is left alone: {why}; mend or move it, and restart"
            )
        return None

    def replace(self, chunks: Iterable[bytes | bytearray]) -> None:
        """Write encoded frames. The old file stays until the new one is whole on disk. Raises OSError."""
        if self.off_limits:
            raise OSError(self.off_limits)
        fresh = self.file.with_name("state.new")
        try:
            fresh.unlink(missing_ok=True)  # It is never written through, since it could be a link.
            with open(fresh, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
                _hand_over(file.fileno(), os.fstat(self._descriptor))
                write_frames(file, chunks)
                os.fsync(file.fileno())
            fresh.replace(self.file)
            os.fsync(self._descriptor)
        finally:
            with suppress(OSError):
                fresh.unlink()


def _hand_over(made: Path | int, folder: os.stat_result) -> None:
    """What root makes goes to the folder's owner, or `sudo qadstream learn` would lock an agent out."""
    if os.geteuid() == 0 != folder.st_uid:
        with suppress(OSError):  # A container's root may lack the capability, and then is the agent itself.
            os.chown(made, folder.st_uid, folder.st_gid, follow_symlinks=isinstance(made, int))
