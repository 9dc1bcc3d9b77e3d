"""The compiled route of `ring_rx` for few bands.

A symmetric matrix is stored as its lower triangle, row after row, with the image column as the last axis. All
arithmetic is then on WIDTH neighbouring pixels at once.
"""

from __future__ import annotations

import numpy as np

from ..jit import kernel
from .lanes import WIDTH, lesser, load, root, running, store

SPARE = 8  # empty columns of the sums before the image's: a line of the processor's cache


@kernel
def _slide(sums: np.ndarray, entering: np.ndarray, leaving: np.ndarray) -> None:
    """Move each column's sum of products one row down."""
    size, width = entering.shape
    for i in range(size):
        for j in range(i + 1):
            at, first, second = (i * (i + 1) // 2 + j) * sums.shape[1] + SPARE, i * width, j * width
            for column in range(0, width, WIDTH):
                total = load(sums, at + column) + load(entering, first + column) * load(entering, second + column)
                store(sums, at + column, total - load(leaving, first + column) * load(leaving, second + column))


@kernel
def _across(rings: np.ndarray, wide: np.ndarray, narrow: np.ndarray, start: int, guard: int, outer: int) -> None:
    """Move the sums over WIDTH rings on, so that the first is that of column `start`."""
    inset = (outer - guard) // 2
    for entry in range(wide.shape[0]):
        at, before = entry * wide.shape[1] + SPARE + start - 1, rings[entry, WIDTH - 1]
        if start == 0:
            before = 0.0
            for column in range(SPARE, SPARE + outer - 1):
                before += wide[entry, column]
            for column in range(SPARE + inset - 1, SPARE + inset + guard - 1):
                before -= narrow[entry, column]
        gained = load(wide, at + outer) + load(narrow, at + inset)
        lost = load(wide, at) + load(narrow, at + inset + guard)
        store(rings, entry * WIDTH, before + running(gained - lost))


@kernel
def _factorise(rings: np.ndarray, factor: np.ndarray, size: int, pseudo: np.ndarray, least: np.ndarray) -> None:
    """Cholesky, with reciprocal pivots. The extra last row, a pixel, comes out whitened."""
    for i in range(1, size + 1):
        row = i * (i + 1) // 2 * WIDTH
        for j in range(min(i + 1, size)):
            above, along = j * (j + 1) // 2 * WIDTH, j * WIDTH
            total = load(rings, row + along)
            for k in range(j):
                total -= load(factor, row + k * WIDTH) * load(factor, above + k * WIDTH)
            if j < i:
                store(factor, row + along, total * load(factor, above + along))
            else:
                pivot = total + load(pseudo, 0)
                store(least, 0, lesser(load(least, 0), pivot))
                store(factor, row + along, 1.0 / root(pivot))


@kernel
def score_by_kernel(
    padded: np.ndarray, pixels: np.ndarray, sizes: tuple[int, int, int], centre: bool, least_variance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Scores of `pixels`, which is (rows, bands, columns), and which of them were regularised."""
    guard, outer, enough = sizes
    rows, bands, columns = pixels.shape
    size, width, inset = bands + 1, padded.shape[2], (outer - guard) // 2
    if width % WIDTH:
        raise ValueError("the padded image must hold whole lanes")
    entries = size * (size + 1) // 2
    scores, shrunk = np.zeros((rows, columns)), np.zeros((rows, columns), np.bool_)
    # The last lanes of a row run on into columns that stay empty.
    outer_sums, guard_sums = np.zeros((entries, SPARE + width + WIDTH)), np.zeros((entries, SPARE + width + WIDTH))
    rings, factor = np.zeros((entries + size, WIDTH)), np.zeros((entries + size, WIDTH))
    nothing, lanes = np.zeros((size, width)), np.zeros((3, WIDTH))
    count, pseudo, least = lanes[0], lanes[1], lanes[2]

    for row in range(1 - outer, rows):
        _slide(outer_sums, padded[row + outer - 1], padded[row - 1] if row > 0 else nothing)
        if row > -guard:
            _slide(guard_sums, padded[row + inset + guard - 1], padded[row + inset - 1] if row > 0 else nothing)
        if row < 0:
            continue
        for start in range(0, columns, WIDTH):
            used = min(WIDTH, columns - start)
            _across(rings, outer_sums, guard_sums, start, guard, outer)
            for band in range(bands):
                for lane in range(used):
                    rings[entries + 1 + band, lane] = pixels[row, band, np.uint64(start + lane)]
            for lane in range(WIDTH):
                count[lane] = max(rings[0, lane], 1.0)
                pseudo[lane] = max(enough - count[lane], 0.0)
                factor[0, lane], rings[entries, lane] = 1.0 / np.sqrt(count[lane]), 1.0 if centre else 0.0
                least[lane] = np.inf
            _factorise(rings, factor, size, pseudo, least)
            singular = False
            for lane in range(used):
                if least[lane] < least_variance * count[lane]:
                    pseudo[lane] += 1.0
                    singular = True
            if singular:
                _factorise(rings, factor, size, pseudo, least)
            for lane in range(used):
                distance = 0.0
                for entry in range(entries + 1, entries + size):
                    distance += factor[np.uint64(entry), lane] ** 2
                scores[row, start + lane] = distance * (count[lane] + pseudo[lane] - 1.0)
                shrunk[row, start + lane] = pseudo[lane] > 0.0
    return scores, shrunk
