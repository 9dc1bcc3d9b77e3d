"""A GeoPackage may hold the user's other layers, so an existing one is added to and never replaced."""

from __future__ import annotations

from pathlib import Path

from .gdal_calls import gdal, gdal_errors, quiet_gdal

SQLITE_SIGNATURE = b"SQLite format 3\0"


def layer_name(path: Path) -> str:
    """Of the layer that we write to `path`: the file's own name, unless GeoPackage forbids it."""
    stem = path.stem
    return stem if stem[:1].isalnum() and not stem.lower().startswith(("gpkg", "sqlite_", "rtree_")) else "objects"


def is_geopackage(path: Path) -> bool:
    if path.suffix.lower() != ".gpkg" or not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(SQLITE_SIGNATURE)) == SQLITE_SIGNATURE


def other_layers(path: Path) -> list[str]:
    """The vector layers that `path` holds beside ours."""
    names = []
    if is_geopackage(path):
        with quiet_gdal():
            dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
            names = [dataset.GetLayer(index).GetName() for index in range(dataset.GetLayerCount() if dataset else 0)]
    return [name for name in names if name.lower() not in (layer_name(path).lower(), "layer_styles")]


def put_layer(source: Path, target: Path) -> None:
    """Copy the only layer of `source` into `target`, in place of its namesake, in one transaction."""
    advice = "Check that the disk has room and that no other program is editing it, or choose another name."
    action = f"add the layer to {target}"
    dataset = None
    try:
        with gdal_errors(action, advice):
            written = gdal.OpenEx(str(source), gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR)
            layer = written.GetLayer(0)
            dataset = gdal.OpenEx(str(target), gdal.OF_VECTOR | gdal.OF_UPDATE | gdal.OF_VERBOSE_ERROR, ["GPKG"])
            dataset.StartTransaction()
        with gdal_errors(action, advice):
            copy = dataset.CreateLayer(layer.GetName(), layer.GetSpatialRef(), layer.GetGeomType(), ["OVERWRITE=YES"])
            copy.CreateFields(layer.schema)
        for feature in layer:
            # SQLite ends the transaction at a failure, so nothing may be written after one.
            with gdal_errors(action, advice):
                copy.CreateFeature(feature)
        with gdal_errors(action, advice):
            dataset.CommitTransaction()
    except BaseException:
        with quiet_gdal():
            if dataset is not None:
                dataset.RollbackTransaction()
        raise
    finally:
        with quiet_gdal():
            dataset = None
