"""Known targets, on the image's grid."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Union

import numpy as np

from ..errors import OddbandError
from ..runtime.plane import Plane
from ..runtime.runner import Runner
from .gdal_calls import gdal, quiet_gdal
from .grid import Grid
from .opening import SourceLike, open_reader
from .shapes import Shapes, burn

BACKGROUND, UNKNOWN = 0, -1
TruthLike = Union[SourceLike, Shapes]


@dataclass(frozen=True)
class Truth:
    name: str
    labels: Plane  # int32: BACKGROUND, UNKNOWN, or a positive label on targets
    is_labelled: bool  # whether each label is one target; if not, a target is a connected region
    files: tuple[str, ...] = ()

    def check_against(self, valid: Plane, runner: Runner) -> None:
        """Refuse truth that leaves nothing to measure on the pixels where `valid` is true."""
        targets = usable_targets = background = 0
        for strip in runner.strips(valid.shape):
            labels, usable = self.labels[strip], valid[strip]
            targets += np.count_nonzero(labels > 0)
            usable_targets += np.count_nonzero((labels > 0) & usable)
            background += np.count_nonzero((labels == BACKGROUND) & usable)
        if not targets:
            raise OddbandError(f"TRUTH ({self.name}) has no target on the image. Mark targets with 1 or a label.")
        if not usable_targets:
            raise OddbandError(f"TRUTH ({self.name}) has no target on a valid pixel. Check AREA and nodata.")
        if not background:
            raise OddbandError(f"TRUTH ({self.name}) has no background: all is target. Mark the background with 0.")


def read_truth(truth: TruthLike, grid: Grid, runner: Runner, radius: float = 0.0) -> Truth:
    """From a raster, an array or shapes. `radius`, in pixels, widens points and lines."""
    if isinstance(truth, (str, os.PathLike)) and _is_vector(os.fspath(truth)):
        truth = Shapes.of(truth)
    if isinstance(truth, Shapes):
        return _from_shapes(truth, grid, runner, radius)
    return _from_raster(truth, grid, runner)


def _is_vector(path: str) -> bool:
    with quiet_gdal():
        return gdal.OpenEx(path, gdal.OF_RASTER) is None and gdal.OpenEx(path, gdal.OF_VECTOR) is not None
    return False


def _from_shapes(shapes: Shapes, grid: Grid, runner: Runner, radius: float) -> Truth:
    if not shapes.wkbs:
        raise OddbandError(f"TRUTH ({shapes.name}) has no target: it holds no feature. Add or select some.")
    labels, met = burn(shapes, grid, runner, radius)
    if not met:
        raise OddbandError(f"TRUTH ({shapes.name}) misses the image. Check that both layers have the right CRS.")
    if met < len(shapes.wkbs):
        runner.warn(f"{len(shapes.wkbs) - met} of {len(shapes.wkbs)} truth features lie off the image.")
    return Truth(shapes.name, labels, True, shapes.files)


def _from_raster(source: SourceLike, grid: Grid, runner: Runner) -> Truth:
    reader = open_reader(source, runner)
    placed = reader.grid.is_georeferenced and grid.is_georeferenced
    if reader.grid.shape != grid.shape or (placed and reader.grid.transform != grid.transform):
        raise OddbandError(f"TRUTH ({reader.name}) is not on the image's grid. Warp it to that grid.")
    labels = runner.plane(grid.shape, np.int32)
    found: set[int] = set()
    for strip in runner.strips(grid.shape):
        values = reader.read(strip, [0])
        unknown = reader.missing(values, [0]) & (values != 0)
        labels[strip] = strip_labels = np.where(unknown, UNKNOWN, np.ceil(values))[..., 0]
        found.update(np.unique(strip_labels[strip_labels > 0])[:2])
    return Truth(reader.name, labels, len(found) > 1, reader.files)
