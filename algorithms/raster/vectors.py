"""Outlines of labelled regions, and vector files."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import OddbandError
from ..runtime.plane import Plane
from ..runtime.runner import Runner
from .gdal_calls import gdal, gdal_errors, memory_layer, ogr, spatial_reference
from .grid import Grid
from .shapes import move_vertices
from .staging import PathLike
from .writing import ADVICE

FORMATS = {".gpkg": "GPKG", ".shp": "ESRI Shapefile", ".geojson": "GeoJSON", ".fgb": "FlatGeobuf"}


def vector_format(path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise OddbandError(f"Cannot write objects to {Path(path).name}. End it in {', '.join(FORMATS)}.")
    return FORMATS[suffix]


def outlines(labels: Plane, count: int, grid: Grid, runner: Runner) -> Iterable[Any]:
    """A valid multipolygon on the map for each of the labels 1 to `count`, in order."""
    from osgeo import gdal_array

    parts: list[list[bytes]] = [[] for _ in range(count)]
    for strip in runner.strips(labels.shape):
        values = np.where(labels[strip] <= count, labels[strip], 0).astype(np.int32)
        with gdal_errors("outline the objects", "Leave OUTPUT_OBJECTS out, or raise the threshold."):
            canvas = gdal_array.OpenArray(values)
            canvas.SetGeoTransform((0, 1, 0, strip.top, 0, 1))
            _keep, layer = memory_layer()
            layer.CreateField(ogr.FieldDefn("label", ogr.OFTInteger))
            # Traced through edges only: a ring that passes through a corner twice is not valid.
            gdal.Polygonize(canvas.GetRasterBand(1), canvas.GetRasterBand(1), layer, 0)
            for feature in layer:
                parts[feature.GetField(0) - 1].append(bytes(feature.GetGeometryRef().ExportToWkb()))
    for wkbs in parts:
        runner.advance()
        yield _joined(wkbs, grid)


def _joined(wkbs: Sequence[bytes], grid: Grid) -> Any:
    with gdal_errors("outline the objects", "Leave OUTPUT_OBJECTS out, or raise the threshold."):
        whole = ogr.Geometry(ogr.wkbMultiPolygon)
        for wkb in wkbs:
            whole.AddGeometryDirectly(ogr.CreateGeometryFromWkb(wkb))
        if not whole.IsValid():  # it crosses strips, or touches itself
            whole = ogr.ForceToMultiPolygon(whole.Buffer(0))
        if not grid.is_affine:
            whole.Segmentize(1.0)
        move_vertices(whole, grid.to_map)
    return whole


def write_polygons(
    path: Path, crs: str, fields: Mapping[str, type], features: Iterable[tuple[Any, Sequence[object]]]
) -> None:
    """Write multipolygons with their attributes, whose types are int, float or str."""
    kinds = {int: ogr.OFTInteger64, float: ogr.OFTReal, str: ogr.OFTString}
    driver = vector_format(path)
    options = {"ESRI Shapefile": ["ENCODING=UTF-8"], "FlatGeobuf": ["SPATIAL_INDEX=NO"]}.get(driver, [])
    with gdal_errors(f"write {path.name}", ADVICE):
        dataset = ogr.GetDriverByName(driver).CreateDataSource(str(path))
        try:
            name = "objects" if path.stem.lower().startswith("gpkg") else path.stem
            layer = dataset.CreateLayer(name, spatial_reference(crs), ogr.wkbMultiPolygon, options)
            for field, kind in fields.items():
                layer.CreateField(ogr.FieldDefn(field, kinds[kind]))
            layer.StartTransaction()
            for geometry, values in features:
                feature = ogr.Feature(layer.GetLayerDefn())
                feature.SetGeometry(geometry)
                for index, (kind, value) in enumerate(zip(fields.values(), values)):
                    feature.SetField(index, kind(value))
                layer.CreateFeature(feature)
            layer.CommitTransaction()
        finally:
            dataset = None
