"""Which reader takes a path, and what must be checked on the files behind it."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

from ..errors import OddbandError
from .envi_header import BINARY_SUFFIXES, SIDECAR_SUFFIXES, header_list, header_name, is_envi_header, read_header
from .envi_reader import EnviReader
from .files import beside, file_size, is_packed, names_beside, on_disk
from .gdal_calls import gdal, quiet_gdal
from .gdal_reader import GdalReader, web_error
from .metadata import number
from .reader import Reader
from .vrt import read_vrt

_WEB = re.compile(
    r"(?i)\b(https?|ftps?|s3|gs)://|/vsi(curl|s3|gs|az|adls|oss|swift|webhdfs|hdfs)(_streaming)?[/?]"
    r"|^(WMS|WMTS|WCS|OGCAPI|EEDAI?|DAAS|PLMOSAIC|NGW):|^<(GDAL_WM|WCS_GDAL)"
)
_CONNECTION = re.compile(r"\w{2,}:|<")  # a subdataset, or the like: no file has this name
# These drivers take any binary that has a .hdr beside it.
RAW_DRIVERS = (None, "ENVI", "EHdr", "GenBin", "MFF")
DEEPEST_VRT = 16


class Companion(NamedTuple):
    path: str
    header: dict[str, str]
    is_raw: bool  # else it describes a TIFF


def open_file(path: str) -> Reader:
    """`path` is anything that QGIS gives as the source of a GDAL layer."""
    from ..products.recognition import refuse_raw_product  # late, as the products are built on this package

    path, *options = path.split("|option:")
    _refuse_absent(path)
    refuse_raw_product(path)
    reader, files = _open(path, options, 0)
    reader.files = tuple(dict.fromkeys(on_disk(file) for file in files))
    return reader


def _open(path: str, options: list[str], depth: int) -> tuple[Reader, list[str]]:
    """The reader, and every file that it reads. Opening a VRT's sources checks them as any input is checked."""
    if depth > DEEPEST_VRT:
        raise OddbandError(f"{Path(path).name} is a VRT that refers to itself, or is nested too deep. Build it anew.")
    files: list[str] = []
    is_slow = False
    if vrt := read_vrt(path):
        for source in (*vrt.sources, *vrt.raw_sizes):
            _refuse_absent(source)
        vrt.check_raw_files()
        files += vrt.raw_sizes
        for source in vrt.sources:
            part, its_files = _open(source, [], depth + 1)
            part.close()
            files += its_files
            is_slow |= vrt.is_warped or part.is_slow or is_packed(source)

    companion = None if vrt else _companion(path)
    reader: Reader
    if companion and companion.is_raw and not _has_frame_offsets(companion.header):
        reader = EnviReader(path, companion.header)
    else:
        reader = GdalReader(path, companion.header if companion else None, options)
    reader.is_slow |= is_slow
    return reader, [*reader.files, *([companion.path] if companion else []), *files]


def _refuse_absent(path: str) -> None:
    if _WEB.search(path) and not path.startswith("<VRTDataset"):
        raise web_error(path.partition("?")[0][:200])  # a query may hold a password
    if not _CONNECTION.match(path):
        with quiet_gdal():
            exists = gdal.VSIStatL(path) is not None
        if not exists:
            raise OddbandError(
                f"{path or 'The input'} does not exist. Check the path, and that its drive is connected."
            )


def _companion(path: str) -> Companion | None:
    """The ENVI header that describes this very file: `scene.tif` may lie beside `scene.img` and its header."""
    name = header_name(Path(path).name, names_beside(path)) if file_size(path) is not None else None
    if name is None or not is_envi_header(found := beside(path, name)):
        return None
    with quiet_gdal():
        driver = gdal.IdentifyDriverEx(path, gdal.OF_RASTER, ["GTiff"])
    if driver:
        return _of_tiff(found)
    return Companion(found, read_header(found), True) if _is_raw(path) else None


def _of_tiff(path: str) -> Companion | None:
    try:
        header = read_header(path)
    except OddbandError:  # the TIFF does not need it
        return None
    return Companion(path, header, False) if "tiff" in header.get("file type", "").lower() else None


def _is_raw(path: str) -> bool:
    suffix = Path(path).suffix.lower()
    if suffix in BINARY_SUFFIXES and suffix != ".img":  # which is ERDAS's too
        return True
    with quiet_gdal():
        driver = gdal.IdentifyDriverEx(path, gdal.OF_RASTER)
    return suffix not in SIDECAR_SUFFIXES and (driver and driver.ShortName) in RAW_DRIVERS


def _has_frame_offsets(header: dict[str, str]) -> bool:
    """Bytes around each line, which only GDAL's reader skips."""
    return any(map(number, header_list(header.get("major frame offsets", ""))))
