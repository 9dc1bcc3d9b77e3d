"""The compiled route of `ring_rx`.

A symmetric matrix is stored as its lower triangle, row after row, with the image column as the last axis.
Every inner loop then runs along the image row, and is vectorised.
"""

from __future__ import annotations

import numpy as np

from ..jit import kernel

LANES = 32  # columns that are factorised side by side


@kernel
def _slide(sums: np.ndarray, entering: np.ndarray, leaving: np.ndarray) -> None:
    """Move each column's sum of products one row down."""
    entry = 0
    for i in range(entering.shape[0]):
        for j in range(i + 1):
            for column in range(entering.shape[1]):
                sums[entry, column] += (
                    entering[i, column] * entering[j, column] - leaving[i, column] * leaving[j, column]
                )
            entry += 1


@kernel
def _across(rings: np.ndarray, outer_sums: np.ndarray, guard_sums: np.ndarray, guard: int, outer: int) -> None:
    """Add up the columns of each ring in a row."""
    inset = (outer - guard) // 2
    columns = outer_sums.shape[1] - outer + 1
    for entry in range(rings.shape[0]):
        ring, wide, narrow = rings[entry], outer_sums[entry], guard_sums[entry]
        total = 0.0
        for column in range(outer):
            total += wide[column]
        for column in range(guard):
            total -= narrow[inset + column]
        ring[0] = total
        # Slices, not offsets: an index that might be negative is checked, which prevents vectorising.
        steps, wide_in, narrow_out, narrow_in = (ring[1:], wide[outer:], narrow[inset:], narrow[inset + guard :])
        for column in range(columns - 1):
            steps[column] = (wide_in[column] - wide[column]) - (narrow_in[column] - narrow_out[column])
    for column in range(1, columns):
        for entry in range(rings.shape[0]):
            rings[entry, column] += rings[entry, column - 1]


@kernel
def _factorise(factor: np.ndarray, size: int, pseudo: np.ndarray, least: np.ndarray) -> None:
    """Cholesky in place, with reciprocal pivots. The extra last row, a pixel, comes out whitened."""
    for i in range(1, size + 1):
        row = factor[i * (i + 1) // 2 :]
        for j in range(min(i + 1, size)):
            above, entry = factor[j * (j + 1) // 2 :], row[j]
            for k in range(j):
                first, second = row[k], above[k]
                for lane in range(entry.shape[0]):
                    entry[lane] -= first[lane] * second[lane]
            if j < i:
                reciprocal = above[j]
                for lane in range(entry.shape[0]):
                    entry[lane] *= reciprocal[lane]
            else:
                for lane in range(entry.shape[0]):
                    pivot = entry[lane] + pseudo[lane]
                    least[lane] = pivot if pivot < least[lane] else least[lane]
                    entry[lane] = 1.0 / np.sqrt(abs(pivot))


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
    outer_sums, guard_sums = np.zeros((entries, width)), np.zeros((entries, width))
    # The spare columns are empty rings for the last lanes, and keep the rows off each other's cache lines.
    rings, nothing = np.zeros((entries, columns + LANES + 1)), np.zeros((size, width))
    factor, lanes = np.zeros((entries + size, LANES)), np.zeros((3, LANES))
    count, pseudo, least = lanes[0], lanes[1], lanes[2]

    for row in range(1 - outer, rows):
        _slide(outer_sums, padded[row + outer - 1], padded[row - 1] if row > 0 else nothing)
        if row > -guard:
            _slide(guard_sums, padded[row + inset + guard - 1], padded[row + inset - 1] if row > 0 else nothing)
        if row < 0:
            continue
        _across(rings, outer_sums, guard_sums, guard, outer)
        for start in range(0, columns, LANES):
            used = min(LANES, columns - start)
            for lane in range(LANES):
                count[lane] = max(rings[0, start + lane], 1.0)
                pseudo[lane] = max(enough - count[lane], 0.0)
            for _attempt in range(2):
                for entry in range(1, entries):
                    source = rings[entry, start:]
                    for lane in range(LANES):
                        factor[entry, lane] = source[lane]
                for band in range(bands):
                    source = pixels[row, band, start:]
                    for lane in range(used):
                        factor[entries + 1 + band, lane] = source[lane]
                for lane in range(LANES):
                    factor[0, lane], factor[entries, lane] = (1.0 / np.sqrt(count[lane]), 1.0 if centre else 0.0)
                    least[lane] = np.inf
                _factorise(factor, size, pseudo, least)
                singular = False
                for lane in range(used):
                    if least[lane] < least_variance * count[lane]:
                        pseudo[lane] += 1.0
                        singular = True
                if not singular:
                    break
            line = scores[row, start:]
            for band in range(bands):
                for lane in range(used):
                    line[lane] += factor[entries + 1 + band, lane] * factor[entries + 1 + band, lane]
            for lane in range(used):
                line[lane] *= count[lane] + pseudo[lane] - 1.0
                shrunk[row, start + lane] = pseudo[lane] > 0.0
    return scores, shrunk
