"""Any raster that GDAL opens."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import OddbandError
from ..runtime.windows import Window
from .gdal_calls import gdal, gdal_errors, gdal_option
from .grid import Grid
from .metadata import read_bands
from .reader import Ranges, Reader


class GdalReader(Reader):
    def __init__(self, path: str) -> None:
        from osgeo import gdal_array

        self.path, self.name = path, Path(path).name
        self._idle: list[Any] = []
        with self._dataset() as dataset:
            if not dataset.RasterCount:
                raise OddbandError(f"{self.name} holds no image of its own. Open one of its subdatasets.")
            bands = [dataset.GetRasterBand(number + 1) for number in range(dataset.RasterCount)]
            self.dtype = np.result_type(*{gdal_array.GDALTypeCodeToNumericTypeCode(b.DataType) for b in bands})
            if self.dtype.kind == "c":
                raise OddbandError(f"{self.name} holds complex values. Convert them to amplitude first.")
            self._has_mask = bool(bands[0].GetMaskFlags() & gdal.GMF_PER_DATASET)
            count = len(bands) - bool(bands[0].GetMaskFlags() & gdal.GMF_ALPHA)
            self.grid, self.bands = Grid.of(dataset), read_bands(dataset)[:count]
            self.nodata = tuple(_nodata(band.GetNoDataValue(), self.dtype) for band in bands)
            self.scales = np.array([band.GetScale() or 1.0 for band in bands])
            self.offsets = np.array([band.GetOffset() or 0.0 for band in bands])
            self.metadata, self.files = dataset.GetMetadata() or {}, tuple(dataset.GetFileList() or ())
            self.block = bands[0].GetBlockSize()[1], bands[0].GetBlockSize()[0]
            structure = dataset.GetMetadata("IMAGE_STRUCTURE") or {}
            # Raw files read much faster past the block cache, but GDAL 3.6 then scrambles BIL.
            self._direct = structure.get("INTERLEAVE") == "BAND"
            self.is_slow = "COMPRESSION" in structure

    def read(self, window: Window, indexes: Sequence[int]) -> np.ndarray:
        values = np.empty((len(indexes), *window.shape), self.dtype)
        numbers = [index + 1 for index in indexes]
        with self._dataset() as dataset, gdal_option("GDAL_ONE_BIG_READ", "YES" if self._direct else "NO"):
            buffer = values if len(numbers) > 1 else values[0]
            dataset.ReadAsArray(*_area(window), buf_obj=buffer, band_list=numbers)
            dataset.FlushCache()  # GDAL's block cache is no part of our budget
        return values.transpose(1, 2, 0)

    def masked(self, window: Window) -> np.ndarray | None:
        if not self._has_mask:
            return None
        with self._dataset() as dataset:
            mask = dataset.GetRasterBand(1).GetMaskBand().ReadAsArray(*_area(window))
        return mask == 0

    def close(self) -> None:
        self._idle.clear()

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_idle": []}

    @contextmanager
    def _dataset(self) -> Iterator[Any]:
        """A handle that no other thread is using."""
        with gdal_errors(f"read {self.path}", "Check that it is a whole raster file that QGIS can show."):
            try:
                dataset = self._idle.pop()
            except IndexError:
                dataset = gdal.OpenEx(self.path, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR)
            yield dataset
        self._idle.append(dataset)


def _area(window: Window) -> tuple[int, int, int, int]:
    return int(window.left), int(window.top), int(window.shape[1]), int(window.shape[0])


def _nodata(value: float | None, dtype: np.dtype) -> Ranges:
    if value is None or not math.isfinite(value):
        return ()
    if dtype.kind == "f":  # as it was rounded when it was stored
        limit = float(np.finfo(dtype).max)
        value = float(dtype.type(min(max(value, -limit), limit)))
    return ((value, value),)
