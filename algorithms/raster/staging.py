"""Outputs appear whole or not at all: they are written aside, and moved into place when all are done."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Union

from ..errors import OddbandError

PathLike = Union[str, os.PathLike]
# Left from an earlier file, these would be taken to describe the new one.
STALE_ENDINGS = (".aux.xml", ".ovr", ".msk", "-wal", "-shm")


class Staging:
    """Claim every output before the long work, write to the paths given, and leave the block to commit."""

    def __init__(self) -> None:
        self._folders: dict[Path, Path] = {}  # final path: the folder in which it is written
        self._inputs: set[Path] = set()

    def __enter__(self) -> Staging:
        return self

    def __exit__(self, kind: object, *exception: object) -> None:
        try:
            if kind is None:
                self._commit()
        finally:
            for folder in self._folders.values():
                shutil.rmtree(folder, ignore_errors=True)

    def protect(self, inputs: Iterable[PathLike]) -> None:
        """Refuse outputs, claimed before or after, that would replace one of these files."""
        self._inputs.update(Path(path).resolve() for path in inputs)
        for final in self._folders:
            self._refuse_input(final)

    def claim(self, path: PathLike) -> Path:
        """Check that `path` can be written, and give the path to write to in its stead."""
        final = Path(path).resolve()
        self._refuse_input(final)
        if final in self._folders:
            raise OddbandError(f"Two outputs are both {path}. Give each its own name.")
        if final.is_dir():
            raise OddbandError(f"The output {path} is a folder. Give a file name.")
        try:
            final.parent.mkdir(parents=True, exist_ok=True)
            self._folders[final] = Path(tempfile.mkdtemp(prefix=".oddband-partial-", dir=final.parent))
        except OSError as error:
            raise OddbandError(f"Cannot write in {final.parent}: {error.strerror}. Choose another folder.") from error
        return self._folders[final] / final.name

    def _refuse_input(self, final: Path) -> None:
        if final in self._inputs:
            raise OddbandError(f"The output {final} is also an input. Give the output another name.")

    def _commit(self) -> None:
        for final, folder in self._folders.items():
            try:
                for ending in STALE_ENDINGS:
                    Path(f"{final}{ending}").unlink(missing_ok=True)
                for written in sorted(folder.iterdir(), key=lambda path: path.name == final.name):
                    written.replace(final.parent / written.name)
            except OSError as error:
                raise OddbandError(
                    f"Cannot replace {final}: {error.strerror}. Close it in other programs, or choose another name."
                ) from error


def write_text(path: Path, text: str) -> None:
    try:
        path.write_bytes(text.encode("utf-8", "replace"))
    except OSError as error:
        raise OddbandError(
            f"Cannot write {path.name}: {error.strerror}. Free some space, or choose another folder."
        ) from error
