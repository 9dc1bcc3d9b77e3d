"""Connected anomalous pixels as objects, ranked by their peak score."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..numerics.regions import label_regions, relabel
from ..raster.grid import Grid
from ..raster.vectors import outlines
from ..runtime.plane import Plane
from ..runtime.runner import Runner
from .thresholds import Cut

MOST_POLYGONS = 200_000
# Ten characters at most, for shapefiles.
FIELDS: dict[str, type] = {
    "rank": int,
    "peak_score": float,
    "mean_score": float,
    "pixels": int,
    "area": float,
    "peak_x": float,
    "peak_y": float,
    "peak_row": int,
    "peak_col": int,
}


@dataclass(frozen=True)
class Objects:
    """One entry for each object, the strongest first. Rows and columns count from 0."""

    grid: Grid
    peak: np.ndarray
    mean: np.ndarray
    pixels: np.ndarray
    peak_row: np.ndarray
    peak_column: np.ndarray

    def __len__(self) -> int:
        return len(self.peak)

    def records(self, count: int | None = None) -> list[dict[str, Any]]:
        """The `FIELDS` of the first `count`. Area is in square map units, and the peak is a pixel's centre."""
        rows, columns, pixels = self.peak_row[:count], self.peak_column[:count], self.pixels[:count]
        x, y = self.grid.to_map(columns + 0.5, rows + 0.5)
        ranks, areas = np.arange(1, len(rows) + 1), pixels * self.grid.pixel_area
        values = (ranks, self.peak[:count], self.mean[:count], pixels, areas, x, y, rows, columns)
        return [dict(zip(FIELDS, record)) for record in zip(*(column.tolist() for column in values))]

    def features(self, ranks: Plane, runner: Runner) -> Iterator[tuple[Any, list[Any]]]:
        """The outline and the attributes of each, as `write_polygons` takes them."""
        count = min(len(self), MOST_POLYGONS)
        if count < len(self):
            runner.warn(f"Only the strongest {count:,} of {len(self):,} objects are outlined. The mask has them all.")
        for outline, record in zip(outlines(ranks, count, self.grid, runner), self.records(count)):
            yield outline, list(record.values())


def find_objects(cut: Cut, grid: Grid, min_size: int, max_size: int, runner: Runner) -> tuple[Objects, Plane]:
    """The objects within the size limits, and a plane with each one's rank on its pixels."""
    labels, count = label_regions(cut.flagged, grid.shape, runner)
    pixels, total = np.zeros(count + 1, np.int64), np.zeros(count + 1)
    peak, position = np.full(count + 1, -np.inf), np.zeros(count + 1, np.int64)
    for strip in runner.strips(grid.shape):
        strip_labels = labels[strip].ravel()
        where = np.flatnonzero(strip_labels)
        owners, values = strip_labels[where], cut.scores[strip].ravel()[where].astype(np.float64)
        order = np.lexsort((-values, owners))  # each object's pixels together, its peak first
        present, firsts, sizes = np.unique(owners[order], return_index=True, return_counts=True)
        pixels[present] += sizes
        total[present] += np.add.reduceat(values[order], firsts)
        higher = values[order[firsts]] > peak[present]
        best = order[firsts[higher]]
        peak[present[higher]], position[present[higher]] = (values[best], where[best] + strip.top * grid.columns)

    kept = np.flatnonzero((pixels >= max(min_size, 1)) & (pixels <= (max_size or np.inf)))
    kept = kept[np.lexsort((position[kept], -peak[kept]))]
    rank_of = np.zeros(count + 1, np.int32)
    rank_of[kept] = np.arange(1, len(kept) + 1)
    relabel(labels, rank_of, runner)
    rows, columns = np.divmod(position[kept], grid.columns)
    return Objects(grid, peak[kept], total[kept] / pixels[kept], pixels[kept], rows, columns), labels
