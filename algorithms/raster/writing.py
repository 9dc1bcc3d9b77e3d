"""Rasters out, in the format that their extension names."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import OddbandError
from ..runtime.windows import Window
from .bands import Band
from .gdal_calls import gdal, gdal_errors
from .grid import Grid
from .metadata import write_bands
from .staging import PathLike

_GEOTIFF = "GTiff", ("BIGTIFF=IF_SAFER", "INTERLEAVE=BAND")
FORMATS = {
    ".tif": _GEOTIFF,
    ".tiff": _GEOTIFF,
    ".bsq": ("ENVI", ("INTERLEAVE=BSQ",)),
    ".bil": ("ENVI", ("INTERLEAVE=BIL",)),
    ".bip": ("ENVI", ("INTERLEAVE=BIP",)),
    ".dat": ("ENVI", ()),
}
ADVICE = "Check that the disk has room, and that the folder can be written."


def raster_format(path: PathLike) -> tuple[str, tuple[str, ...]]:
    """The driver and its options; an error for an extension that cannot hold our results."""
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise OddbandError(f"Cannot write a raster named {Path(path).name}. End it in {', '.join(FORMATS)}.")
    return FORMATS[suffix]


def write_raster(
    path: Path,
    grid: Grid,
    bands: Sequence[Band],
    dtype: Any,
    nodata: float | None,
    pieces: Iterable[tuple[Window, np.ndarray]],
    metadata: Mapping[str, str],
) -> None:
    """Write `pieces` of (rows, columns) or (rows, columns, bands), which together cover the grid."""
    from osgeo import gdal_array

    driver, options = raster_format(path)
    code = gdal_array.NumericTypeCodeToGDALTypeCode(np.dtype(dtype).type)
    action = f"write {path.name}"
    dataset = None
    try:
        with gdal_errors(action, ADVICE):
            dataset = gdal.GetDriverByName(driver).Create(
                str(path), grid.columns, grid.rows, len(bands), code, list(options)
            )
            grid.apply_to(dataset)
            dataset.SetMetadata(dict(metadata))
            write_bands(dataset, bands)
            for number in range(1, len(bands) + 1 if nodata is not None else 0):
                dataset.GetRasterBand(number).SetNoDataValue(nodata)
        for window, values in pieces:
            stored = np.ascontiguousarray(np.atleast_3d(values).transpose(2, 0, 1), dtype)
            with gdal_errors(action, ADVICE):
                dataset.WriteRaster(window.left, window.top, window.shape[1], window.shape[0], stored.data)
                dataset.FlushCache()
    finally:
        with gdal_errors(action, ADVICE):
            dataset = None  # closing writes the rest, and may be what finds the disk full
