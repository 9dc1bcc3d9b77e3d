"""Decides which bands are usable, and then which pixels are valid."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..errors import OddbandError
from ..runtime.plane import Plane
from ..runtime.runner import Runner
from ..runtime.windows import Window
from .reader import Reader

FEWEST_PIXELS = 3
# A band that has less than this share of the pixels that well-filled bands have costs the band instead.
LEAST_COVERAGE = 0.9
# 255 is absent on purpose: in 8-bit images it is a white roof as often as it is fill.
SENTINELS = (-99999, -32768, -32767, -9999, -999, 9999, 32767, 65535, -(2**31), 2**31 - 1, 2**32 - 1)
HUGE = 1e30


@dataclass
class Census:
    """What a set of bands holds. The censuses of tiles add up to that of the image."""

    present: np.ndarray  # for each band, the pixels with a value
    count: int  # pixels with a value in every band; the next three describe those
    least: np.ndarray
    greatest: np.ndarray
    twins: np.ndarray  # bands with the same values share a label
    left_out: Counter[str]

    def __add__(self, other: Census) -> Census:
        return Census(
            self.present + other.present,
            self.count + other.count,
            np.minimum(self.least, other.least),
            np.maximum(self.greatest, other.greatest),
            np.unique(self.twins * len(self.twins) + other.twins, return_inverse=True)[1],
            self.left_out + other.left_out,
        )


@dataclass(frozen=True)
class Screening:
    indexes: list[int]
    valid: Plane
    count: int
    dropped_bands: dict[str, list[int]]
    dropped_pixels: dict[str, int]


def screen(reader: Reader, indexes: list[int], area: Plane | None, guess_fill: bool, runner: Runner) -> Screening:
    """Take a census, drop what it shows to be useless, and repeat until every band stays."""
    valid = runner.plane(reader.grid.shape, bool)
    dropped: dict[str, list[int]] = {}
    while True:
        pixel_bytes = len(indexes) * (2 * reader.dtype.itemsize + 2)
        windows = runner.windows(reader.grid.shape, pixel_bytes, block=reader.block)
        censuses: list[Census] = []
        with runner.share(0.8):
            results = runner.map(partial(_count, reader, indexes, area, guess_fill), windows)
            for position, (tile_valid, tile_census) in enumerate(results):
                valid[windows[position]] = tile_valid
                censuses = [sum(censuses, tile_census)]
        census = censuses[0]
        useless = _useless_bands(census, reader.name)
        if not useless:
            return Screening(indexes, valid, census.count, dropped, dict(census.left_out))
        for position, reason in useless.items():
            dropped.setdefault(reason, []).append(reader.bands[indexes[position]].number)
        indexes = [index for position, index in enumerate(indexes) if position not in useless]


def _useless_bands(census: Census, name: str) -> dict[int, str]:
    """The position of each band to drop, with the reason."""
    filled = census.present[census.present > 0]
    if filled.size:
        sparse = np.flatnonzero(census.present < LEAST_COVERAGE * np.quantile(filled, 0.75))
        if sparse.size:
            return {int(b): "missing in much of the scene" if census.present[b] else "empty" for b in sparse}
    if census.count < FEWEST_PIXELS:
        found = ("no valid pixel", "only one valid pixel", "only two valid pixels")[census.count]
        reasons = "; ".join(f"{reason}: {count:,}" for reason, count in census.left_out.items())
        if not reasons:
            raise OddbandError(f"{name} has {found}, so there is no background. Use a larger image.")
        raise OddbandError(
            f"{name} has {found} ({reasons}). Check the file, its nodata value, BANDS, AREA and GUESS_FILL."
        )
    constant = census.least == census.greatest
    if constant.all():
        raise OddbandError(f"All pixels of {name} are alike, so none can stand out. Check the file and BANDS.")
    firsts = set(np.unique(census.twins, return_index=True)[1])
    return {
        band: "constant" if constant[band] else "a repeat of an earlier band"
        for band in range(len(constant))
        if constant[band] or band not in firsts
    }


def _count(
    reader: Reader, indexes: list[int], area: Plane | None, guess_fill: bool, window: Window
) -> tuple[np.ndarray, Census]:
    pixels = reader.read(window, indexes).reshape(-1, len(indexes))
    valid = np.ones(len(pixels), bool)
    left_out: Counter[str] = Counter()

    def leave_out(reason: str, which: np.ndarray) -> None:
        left_out[reason] += int(np.count_nonzero(valid & which))
        valid[which] = False

    if area is not None:
        leave_out("outside the area", area[window].ravel() == 0)
    if (masked := reader.masked(window)) is not None:
        leave_out("masked", masked.ravel())

    least, greatest = pixels.min(axis=0), pixels.max(axis=0)
    missing = reader.missing(pixels, indexes) if _may_miss(reader, indexes, least, greatest) else None
    if missing is not None:
        leave_out("nodata", missing.all(axis=1))
    if guess_fill:
        leave_out("undeclared fill", _is_fill(pixels))
    present = np.full(len(indexes), np.count_nonzero(valid))
    if missing is not None:
        incomplete = valid & missing.any(axis=1)
        present -= np.count_nonzero(missing[incomplete], axis=0)
        leave_out("nodata", incomplete)

    if not valid.any():
        least, greatest = np.full(len(indexes), np.inf), np.full(len(indexes), -np.inf)
    elif not valid.all():
        pixels = pixels[valid]
        least, greatest = pixels.min(axis=0), pixels.max(axis=0)
    twins = _twins(pixels) if valid.any() else np.zeros(len(indexes), np.int64)
    return valid.reshape(window.shape), Census(present, int(valid.sum()), least, greatest, twins, +left_out)


def _may_miss(reader: Reader, indexes: list[int], least: np.ndarray, greatest: np.ndarray) -> bool:
    """Most tiles have no missing value, and their range shows it without a look at each."""
    return not (np.isfinite(least).all() and np.isfinite(greatest).all()) or any(
        low <= float(greatest[position]) and high >= float(least[position])
        for position, index in enumerate(indexes)
        for low, high in reader.nodata[index]
    )


def _is_fill(pixels: np.ndarray) -> np.ndarray:
    """Pixels that have 0, or one sentinel, in every band. In a lone band, 0 is a value."""
    first = pixels[:, 0].astype(np.float64)
    fill = np.isin(first, SENTINELS) | (np.abs(first) >= HUGE) | ((first == 0) & (pixels.shape[1] > 1))
    suspects = pixels[fill]
    fill[fill] = (suspects == suspects[:, :1]).all(axis=1)
    return fill


def _twins(pixels: np.ndarray) -> np.ndarray:
    """For each band, the first band with the same values."""
    twins = np.arange(pixels.shape[1])
    glimpse = pixels[:: max(1, len(pixels) // 64)]
    lookalikes: dict[bytes, list[int]] = {}
    for band in range(len(twins)):
        earlier = lookalikes.setdefault(glimpse[:, band].tobytes(), [])
        twins[band] = next((e for e in earlier if np.array_equal(pixels[:, e], pixels[:, band])), band)
        if twins[band] == band:
            earlier.append(band)
    return twins
