"""Folders for unfinished files. A run holds a lock in its own, which tells it from one that a killed run left."""

from __future__ import annotations

import shutil
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path

if sys.platform != "win32":
    import fcntl

LOCK = ".oddband-lock"
SETTLING_SECONDS = 3600  # an empty folder that is younger may be about to get its lock


class WorkFolder:
    """A new folder in `parent`. Raises OSError if it cannot be made."""

    def __init__(self, parent: Path, prefix: str, mode: int = 0o777) -> None:
        self.path = parent / f"{prefix}{uuid.uuid4().hex[:12]}"
        self.path.mkdir(mode)
        try:
            self._lock = (self.path / LOCK).open("wb", buffering=0)
            if sys.platform != "win32":
                with suppress(OSError):  # where there are no locks, no other run can take one either
                    fcntl.flock(self._lock, fcntl.LOCK_EX)
            self._lock.write(b"\n")  # says that the lock has been taken
        except OSError:
            shutil.rmtree(self.path, ignore_errors=True)
            raise

    def files(self) -> list[Path]:
        return sorted(path for path in self.path.iterdir() if path.is_file() and path.name != LOCK)

    def remove(self) -> None:
        self._lock.close()
        shutil.rmtree(self.path, ignore_errors=True)


def clear_abandoned(parent: Path, prefix: str) -> None:
    """Remove the work folders in `parent` whose runs are gone."""
    with suppress(OSError):
        for folder in list(parent.glob(f"{prefix}*")):
            with suppress(OSError):  # it is in use, or someone else's
                _clear(folder)


def _clear(folder: Path) -> None:
    lock = folder / LOCK
    if folder.is_symlink():
        return
    if not (lock.exists() and lock.stat().st_size):
        if time.time() - folder.stat().st_mtime > SETTLING_SECONDS:
            lock.unlink(missing_ok=True)
            folder.rmdir()
        return
    if sys.platform == "win32":
        lock.unlink()  # fails while a run has it open
    else:
        with lock.open("r+b") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    shutil.rmtree(folder)
