"""Files on disk or inside an archive (GDAL's `/vsizip/` and its kin), behind the same few calls."""

from __future__ import annotations

import os
from pathlib import Path

from ..errors import OddbandError
from .gdal_calls import gdal, gdal_errors, quiet_gdal


def is_virtual(path: str | os.PathLike) -> bool:
    return os.fspath(path).replace("\\", "/").startswith("/vsi")


def file_size(path: str | os.PathLike) -> int | None:
    """None for a folder, and for what does not exist."""
    if is_virtual(path):
        with quiet_gdal():
            status = gdal.VSIStatL(os.fspath(path))
            return None if status is None or status.IsDirectory() else status.size
    try:
        return Path(path).stat().st_size if Path(path).is_file() else None
    except OSError:
        return None


def names_in(folder: str | os.PathLike) -> list[str]:
    if is_virtual(folder):
        with quiet_gdal():
            return sorted(gdal.ReadDir(os.fspath(folder)) or ())
    try:
        return sorted(path.name for path in Path(folder).iterdir())
    except OSError:
        return []


def read_start(path: str | os.PathLike, limit: int) -> bytes:
    """The first `limit` bytes, or all if there are fewer."""
    advice = "Check that it exists and that you may read it."
    if is_virtual(path):
        with gdal_errors(f"read {path}", advice):
            file = gdal.VSIFOpenExL(os.fspath(path), "rb", True)
            if file is None:
                raise OddbandError(f"Cannot read {path}. {advice}")
            try:
                return bytes(gdal.VSIFReadL(1, min(limit, file_size(path) or 0), file) or b"")
            finally:
                gdal.VSIFCloseL(file)
    try:
        with Path(path).open("rb") as stream:
            return stream.read(limit)
    except OSError as error:
        raise OddbandError(f"Cannot read {path}: {error.strerror}. {advice}") from error
