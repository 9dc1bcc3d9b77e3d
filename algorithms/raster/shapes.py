"""Points, lines and polygons, and the pixels that they cover."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Union

import numpy as np

from ..errors import OddbandError
from ..runtime.plane import Plane
from ..runtime.runner import Runner
from ..runtime.windows import Window, strips
from .gdal_calls import gdal, gdal_errors, memory_layer, ogr, osr, quiet_gdal, spatial_reference
from .grid import Grid

Mover = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
BURN_PIXELS = 2**22


@dataclass(frozen=True)
class Shapes:
    """The geometries of a vector layer, free of the layer, so that any thread or process can use them."""

    wkbs: tuple[bytes, ...]
    crs: str = ""  # WKT; with none, the coordinates are taken to be the image's
    name: str = "shapes"
    files: tuple[str, ...] = ()
    address: str = ""  # by which QGIS opens the layer again, if it is stored

    def __str__(self) -> str:
        return self.name

    @classmethod
    def of(cls, shapes: ShapesLike) -> Shapes:
        """`shapes` itself, or the first layer of the file that it names."""
        if isinstance(shapes, Shapes):
            return shapes
        path = os.fspath(shapes)
        with gdal_errors(f"read {path}", "Give a vector file that QGIS can open."):
            dataset = gdal.OpenEx(path, gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR)
            layer = dataset.GetLayer(0)
            wkbs = tuple(bytes(f.GetGeometryRef().ExportToIsoWkb()) for f in layer if f.GetGeometryRef())
            crs = layer.GetSpatialRef().ExportToWkt() if layer.GetSpatialRef() else ""
        return cls(wkbs, crs, Path(path).name, (path,))

    def in_pixels(self, grid: Grid) -> Iterator[Any]:
        """Each geometry with x as the column and y as the row; None if it has no place in the image's CRS."""
        reproject = None
        if self.crs and grid.crs:
            with gdal_errors(f"bring {self.name} into the image's CRS", "Check the CRS of both layers."):
                reproject = osr.CoordinateTransformation(spatial_reference(self.crs), spatial_reference(grid.crs))
        for wkb in self.wkbs:
            placed = None
            with quiet_gdal():
                geometry = ogr.CreateGeometryFromWkb(wkb).GetLinearGeometry()
                geometry.FlattenTo2D()
                if not geometry.IsEmpty() and (reproject is None or geometry.Transform(reproject) == 0):
                    move_vertices(geometry, grid.to_pixels)
                    placed = geometry if all(map(math.isfinite, geometry.GetEnvelope())) else None
            yield placed


ShapesLike = Union[Shapes, str, os.PathLike]


def move_vertices(geometry: Any, move: Mover) -> None:
    """Replace every vertex of `geometry` by what `move` makes of it."""
    runs = list(_vertex_runs(geometry))
    points = np.array([point[:2] for run in runs for point in run.GetPoints()])
    moved = zip(*(axis.tolist() for axis in move(points[:, 0], points[:, 1])))
    for run in runs:
        for index in range(run.GetPointCount()):
            run.SetPoint_2D(index, *next(moved))


def _vertex_runs(geometry: Any) -> Iterator[Any]:
    for index in range(geometry.GetGeometryCount()):
        yield from _vertex_runs(geometry.GetGeometryRef(index))
    if not geometry.GetGeometryCount() and not geometry.IsEmpty():
        yield geometry


def burn(shapes: Shapes, grid: Grid, runner: Runner, radius: float = 0.0) -> tuple[Plane, int]:
    """A plane with each shape's number, from 1, on its pixels, and how many shapes met the image.

    A polygon takes the pixels whose centres it holds, or, if it holds none, the pixel that it lies in.
    Points and lines take the pixels that they fall on, and those within `radius` pixels.
    """
    labels = runner.plane(grid.shape, np.int32)
    met = 0
    for number, geometry in enumerate(shapes.in_pixels(grid), 1):
        runner.advance()
        if geometry is None:
            continue
        with gdal_errors(f"rasterize {shapes.name}", "Repair its geometries with Fix geometries."):
            hit = _burn_one(geometry, number, labels)
            if geometry.GetDimension() < 2 and radius > 0:
                hit |= _burn_one(geometry.Buffer(radius), number, labels)
            elif geometry.GetDimension() == 2 and not hit:
                hit = _burn_one(geometry.MakeValid().PointOnSurface(), number, labels)
        met += hit
    return labels, met


def burn_area(shapes: Shapes, grid: Grid, parameter: str, runner: Runner) -> Plane:
    """A plane that is positive inside the polygons."""
    labels, met = burn(shapes, grid, runner)
    if not met:
        raise OddbandError(
            f"{parameter} ({shapes.name}) has no polygon on the image. Check that both layers have the right CRS."
        )
    return labels


def _burn_one(geometry: Any, number: int, labels: Plane) -> bool:
    left, right, top, bottom = (math.floor(edge) for edge in geometry.GetEnvelope())
    box = Window(top, left, bottom + 1, right + 1).grown(0, labels.shape)
    if min(box.shape) <= 0:
        return False
    _keep, layer = memory_layer()
    feature = ogr.Feature(layer.GetLayerDefn())
    feature.SetGeometry(geometry)
    layer.CreateFeature(feature)
    hit = False
    for strip in strips(box.shape, BURN_PIXELS):
        window = Window(box.top + strip.top, box.left, box.top + strip.bottom, box.right)
        canvas = gdal.GetDriverByName("MEM").Create("", window.shape[1], window.shape[0])
        canvas.SetGeoTransform((window.left, 1, 0, window.top, 0, 1))
        gdal.RasterizeLayer(canvas, [1], layer, burn_values=[1])
        covered = canvas.ReadAsArray() > 0
        labels[window] = np.where(covered, number, labels[window])
        hit |= bool(covered.any())
    return hit
