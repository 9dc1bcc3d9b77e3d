"""Where an image's pixels lie on the map."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .gdal_calls import gdal, gdal_errors, quiet_gdal, spatial_reference

# QGIS draws an image with no georeferencing downward from the origin, one unit to a pixel.
UNPLACED = (0.0, 1.0, 0.0, 0.0, 0.0, -1.0)


@dataclass(frozen=True)
class Grid:
    """Size and georeferencing. Positions in pixels count from the upper left corner of the first pixel."""

    rows: int
    columns: int
    transform: tuple[float, ...] | None = None
    crs: str = ""  # WKT, of the transform or of the control points
    control_points: tuple[tuple[float, ...], ...] = ()  # x, y, z, column, row
    rpc: tuple[tuple[str, str], ...] = ()

    @classmethod
    def of(cls, dataset: Any) -> Grid:
        size = dataset.RasterYSize, dataset.RasterXSize
        transform = dataset.GetGeoTransform(can_return_null=True)
        if transform is not None and (tuple(transform) != (0, 1, 0, 0, 0, 1) or dataset.GetProjection()):
            return cls(*size, tuple(transform), dataset.GetProjection())
        points = tuple((p.GCPX, p.GCPY, p.GCPZ, p.GCPPixel, p.GCPLine) for p in dataset.GetGCPs())
        if points:
            return cls(*size, None, dataset.GetGCPProjection(), points)
        if rpc := dataset.GetMetadata("RPC"):
            return cls(*size, None, spatial_reference("EPSG:4326").ExportToWkt(), rpc=tuple(rpc.items()))
        return cls(*size, None, dataset.GetProjection())

    def apply_to(self, dataset: Any) -> None:
        if self.control_points:
            dataset.SetGCPs([gdal.GCP(*point) for point in self.control_points], self.crs)
        elif self.rpc:
            dataset.SetMetadata(dict(self.rpc), "RPC")
        else:
            if self.transform:
                dataset.SetGeoTransform(self.transform)
            if self.crs:
                dataset.SetProjection(self.crs)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def is_affine(self) -> bool:
        return not (self.control_points or self.rpc)

    @property
    def is_georeferenced(self) -> bool:
        return self.transform is not None or not self.is_affine

    @property
    def is_geographic(self) -> bool:
        if not self.crs:
            return False
        with quiet_gdal():
            return bool(spatial_reference(self.crs).IsGeographic())

    @property
    def pixel_area(self) -> float:
        """In square map units, at the middle of the image."""
        x, y = self.to_map(self.columns / 2 + np.array([0, 1, 0]), self.rows / 2 + np.array([0, 0, 1]))
        return float(abs((x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0])))

    @property
    def pixel_size(self) -> float:
        return math.sqrt(self.pixel_area)

    def to_map(self, columns: Any, rows: Any) -> tuple[np.ndarray, np.ndarray]:
        columns, rows = np.asarray(columns, float), np.asarray(rows, float)
        if not self.is_affine:
            return self._warp(columns, rows, inverse=False)
        x0, a, b, y0, c, d = self.transform or UNPLACED
        return x0 + a * columns + b * rows, y0 + c * columns + d * rows

    def to_pixels(self, x: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
        """Columns and rows, with fractions."""
        x, y = np.asarray(x, float), np.asarray(y, float)
        if not self.is_affine:
            return self._warp(x, y, inverse=True)
        x0, a, b, y0, c, d = self.transform or UNPLACED
        determinant = a * d - b * c
        return (d * (x - x0) - b * (y - y0)) / determinant, (a * (y - y0) - c * (x - x0)) / determinant

    def _warp(self, x: np.ndarray, y: np.ndarray, *, inverse: bool) -> tuple[np.ndarray, np.ndarray]:
        """Through the transformer that QGIS draws such an image with."""
        if not x.size:
            return x, y
        with gdal_errors("place the image by its control points", "Warp it to a map grid first."):
            dataset = gdal.GetDriverByName("VRT").Create("", self.columns, self.rows, 1)
            self.apply_to(dataset)
            points = np.column_stack([x.ravel(), y.ravel()]).tolist()
            moved = np.array(gdal.Transformer(dataset, None, []).TransformPoints(int(inverse), points)[0])
        return moved[:, 0].reshape(x.shape), moved[:, 1].reshape(x.shape)
