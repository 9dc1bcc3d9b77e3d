"""Files and folders through GDAL's file layer, so that those in a ZIP are like any other."""

from __future__ import annotations

import posixpath
from pathlib import Path

from ..errors import OddbandError
from ..raster.gdal_calls import gdal, quiet_gdal


def name_of(path: str) -> str:
    return Path(path).name


def folder_of(path: str) -> str:
    # pathlib would fold the double slash of /vsizip//data/scene.zip.
    return posixpath.dirname(path) if path.startswith("/vsi") else str(Path(path).parent)


def size_of(path: str) -> int | None:
    """In bytes; None if nothing is there."""
    with quiet_gdal():
        status = gdal.VSIStatL(path)
    return None if status is None else int(status.size)


def is_folder(path: str) -> bool:
    with quiet_gdal():
        status = gdal.VSIStatL(path)
    return status is not None and bool(status.IsDirectory())


def listing(folder: str) -> list[str]:
    """The paths in a folder, without hidden files and what macOS adds to archives."""
    with quiet_gdal():
        names = gdal.ReadDir(folder) or []
    return sorted(f"{folder.rstrip('/')}/{name}" for name in names if not name.startswith((".", "__MACOSX")))


def first_bytes(path: str, count: int) -> bytes:
    """Fewer if the file is shorter, and none if it cannot be read."""
    with quiet_gdal():
        file = gdal.VSIFOpenL(path, "rb")
        if file is None:
            return b""
        try:
            return bytes(gdal.VSIFReadL(1, count, file) or b"")
        finally:
            gdal.VSIFCloseL(file)


def read_text(path: str, limit: int) -> str:
    """The text of a metadata file of at most `limit` bytes, however an editor saved it."""
    size = size_of(path) or 0
    if size > limit:
        raise OddbandError(
            f"{name_of(path)} has {size:,} bytes, and the limit for such a file is {limit:,}. Check that it is "
            "the product's own metadata."
        )
    return decoded(first_bytes(path, size))


def decoded(content: bytes) -> str:
    """All that we read from metadata is ASCII, so a wrong guess at the code page costs nothing."""
    if content[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return content.decode("utf-16", "replace")
    if content[:4].count(0) == 2:
        return content.decode("utf-16-le" if content[0] else "utf-16-be", "replace")
    return content.decode("utf-8-sig", "replace")
