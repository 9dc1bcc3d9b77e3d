"""Stored values as they are, before any band or pixel is judged."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from ..errors import OddbandError
from ..runtime.plane import MemoryPlane, Plane
from ..runtime.windows import Window
from .bands import Band
from .grid import Grid

Ranges = tuple[tuple[float, float], ...]  # closed intervals


class Reader(ABC):
    """Several threads may read at once. Bands are addressed by their index, from 0."""

    name: str
    grid: Grid
    bands: tuple[Band, ...]
    dtype: np.dtype
    nodata: tuple[Ranges, ...]  # for each band
    scales: np.ndarray
    offsets: np.ndarray
    metadata: dict[str, str]
    files: tuple[str, ...] = ()
    block: tuple[int, int] = (1, 1)
    is_slow: bool = False  # costly to decode, so worth reading only once

    @abstractmethod
    def read(self, window: Window, indexes: Sequence[int]) -> np.ndarray:
        """(rows, columns, bands), in the memory order that is cheapest to read."""

    def masked(self, window: Window) -> np.ndarray | None:
        """The pixels that an alpha or mask band hides, if there is one."""
        return None

    def close(self) -> None:  # noqa: B027
        """Let go of the file. A later read opens it again."""

    def missing(self, values: np.ndarray, indexes: Sequence[int]) -> np.ndarray:
        """Which of `values`, with bands along the last axis, are nodata or not finite."""
        missing = ~np.isfinite(values) if values.dtype.kind == "f" else np.zeros_like(values, bool)
        ranges = [self.nodata[index] for index in indexes]
        alike = len(set(ranges)) == 1
        for position, intervals in enumerate(ranges[:1] if alike else ranges):
            part = np.s_[...] if alike else np.s_[..., position]
            for low, high in intervals:
                missing[part] |= values[part] == low if low == high else (values[part] >= low) & (values[part] <= high)
        return missing

    def scaled(self, values: np.ndarray, indexes: Sequence[int]) -> np.ndarray:
        scales, offsets = self.scales[list(indexes)], self.offsets[list(indexes)]
        if (scales == 1).all() and not offsets.any():
            return values
        with np.errstate(over="ignore", invalid="ignore"):  # nodata may be huge
            values = values * scales
            values += offsets
        return values


class ArrayReader(Reader):
    """An array of (rows, columns, bands), or of (rows, columns). NaN and masked values are nodata."""

    def __init__(self, array: np.ndarray) -> None:
        if array.ndim not in (2, 3) or not array.size or array.dtype.kind not in "biuf":
            raise OddbandError(
                f"The array has shape {array.shape} and type {array.dtype}. Give real numbers as "
                "(rows, columns, bands)."
            )
        if np.ma.is_masked(array):
            array = np.ma.filled(array.astype(np.result_type(array.dtype, np.float32)), np.nan)
        array = np.atleast_3d(np.asarray(array))
        rows, columns, count = array.shape
        self.plane: Plane = MemoryPlane(array)
        self.name, self.grid, self.dtype, self.metadata = "array", Grid(rows, columns), array.dtype, {}
        self.bands = tuple(Band(number) for number in range(1, count + 1))
        self.nodata, self.scales, self.offsets = ((),) * count, np.ones(count), np.zeros(count)

    def read(self, window: Window, indexes: Sequence[int]) -> np.ndarray:
        return take_bands(self.plane[window], indexes)


def take_bands(values: np.ndarray, indexes: Sequence[int]) -> np.ndarray:
    """`values[..., indexes]`, without a copy when that is all of them."""
    return values if list(indexes) == list(range(values.shape[2])) else values[..., list(indexes)]
