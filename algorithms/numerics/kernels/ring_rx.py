"""The compiled route of `ring_rx` for few bands.

A symmetric matrix is stored as its lower triangle, row after row, with the image column as the last axis.
Every inner loop then runs along the image row. Indexes there are unsigned or start at 0, because one that might
be negative is checked on every use.
"""

from __future__ import annotations

import numpy as np

from ..jit import kernel

LANES = 16  # columns that are factorised side by side: as many as the compiler keeps in registers


@kernel
def _slide(sums: np.ndarray, entering: np.ndarray, leaving: np.ndarray) -> None:
    """Move each column's sum of products one row down."""
    for i in range(entering.shape[0]):
        for j in range(i + 1):
            entry = np.uint64(i * (i + 1) // 2 + j)
            for column in range(entering.shape[1]):
                sums[entry, column] += (
                    entering[i, column] * entering[j, column] - leaving[i, column] * leaving[j, column]
                )


@kernel
def _across(rings: np.ndarray, wide: np.ndarray, narrow: np.ndarray, start: int, guard: int, outer: int) -> None:
    """The sums over the rings of LANES columns from `start`. The extra last lane hands the next ring on."""
    inset = (outer - guard) // 2
    for entry in range(wide.shape[0]):
        total = rings[entry, LANES]
        if start == 0:
            total = 0.0
            for column in range(outer):
                total += wide[entry, column]
            for column in range(inset, inset + guard):
                total -= narrow[entry, np.uint64(column)]
        for lane in range(LANES):
            rings[entry, lane] = total
            left = start + lane
            gained = wide[entry, np.uint64(left + outer)] + narrow[entry, np.uint64(left + inset)]
            total += gained - (wide[entry, np.uint64(left)] + narrow[entry, np.uint64(left + inset + guard)])
        rings[entry, LANES] = total


@kernel
def _factorise(rings: np.ndarray, factor: np.ndarray, size: int, pseudo: np.ndarray, least: np.ndarray) -> None:
    """Cholesky, with reciprocal pivots. The extra last row, a pixel, comes out whitened."""
    total = np.empty(LANES)
    for i in range(1, size + 1):
        row = i * (i + 1) // 2
        for j in range(min(i + 1, size)):
            above = j * (j + 1) // 2
            entry, diagonal = np.uint64(row + j), np.uint64(above + j)
            for lane in range(LANES):
                total[lane] = rings[entry, lane]
            for k in range(j):
                for lane in range(LANES):
                    total[lane] -= factor[np.uint64(row + k), lane] * factor[np.uint64(above + k), lane]
            if j < i:
                for lane in range(LANES):
                    factor[entry, lane] = total[lane] * factor[diagonal, lane]
            else:
                for lane in range(LANES):
                    pivot = total[lane] + pseudo[lane]
                    least[lane] = pivot if pivot < least[lane] else least[lane]
                    factor[entry, lane] = 1.0 / np.sqrt(abs(pivot))


@kernel
def score_by_kernel(
    padded: np.ndarray, pixels: np.ndarray, sizes: tuple[int, int, int], centre: bool, least_variance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Scores of `pixels`, which is (rows, bands, columns), and which of them were regularised."""
    guard, outer, enough = sizes
    rows, bands, columns = pixels.shape
    size, width, inset = bands + 1, padded.shape[2], (outer - guard) // 2
    entries = size * (size + 1) // 2
    scores, shrunk = np.zeros((rows, columns)), np.zeros((rows, columns), np.bool_)
    # The last lanes of a row run on into spare columns, which stay empty.
    outer_sums, guard_sums = np.zeros((entries, width + LANES)), np.zeros((entries, width + LANES))
    rings, factor = np.zeros((entries + size, LANES + 1)), np.zeros((entries + size, LANES))
    nothing, lanes = np.zeros((size, width)), np.zeros((3, LANES))
    count, pseudo, least = lanes[0], lanes[1], lanes[2]

    for row in range(1 - outer, rows):
        _slide(outer_sums, padded[row + outer - 1], padded[row - 1] if row > 0 else nothing)
        if row > -guard:
            _slide(guard_sums, padded[row + inset + guard - 1], padded[row + inset - 1] if row > 0 else nothing)
        if row < 0:
            continue
        for start in range(0, columns, LANES):
            used = min(LANES, columns - start)
            _across(rings, outer_sums, guard_sums, start, guard, outer)
            for band in range(bands):
                for lane in range(used):
                    rings[entries + 1 + band, lane] = pixels[row, band, np.uint64(start + lane)]
            for lane in range(LANES):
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
