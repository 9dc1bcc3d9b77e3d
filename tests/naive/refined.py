"""The refined-background methods, with every statistic computed afresh. Each gives scores and flags."""

import numpy as np
from scipy import linalg, stats

from naive.rx import components, local_rx, ring, rx


def rx_from_ring_mean(cube, usable, guard, outer):
    inverse = np.linalg.inv(np.cov(cube[usable].T))
    scores = np.full(usable.shape, np.nan)
    for row, column in zip(*np.nonzero(np.isfinite(cube).all(axis=2))):
        near = ring(cube, usable, row, column, guard, outer)
        difference = cube[row, column] - (near if len(near) else cube[usable]).mean(axis=0)
        scores[row, column] = difference @ inverse @ difference
    return scores


def lairx(cube, statistics, guard, outer, alpha, rounds):
    valid = np.isfinite(cube).all(axis=2)
    history = [np.zeros_like(valid)]
    for _ in range(rounds):
        usable = valid & ~history[-1]
        if statistics == "local":
            scores = local_rx(cube, guard, outer, usable=usable)
        else:
            scores = rx(cube, cube[usable]) if statistics == "global" else rx_from_ring_mean(cube, usable, guard, outer)
        flags = scores > stats.chi2.isf(alpha, cube.shape[2])
        if any(np.array_equal(flags, earlier) for earlier in history):
            break
        history.append(flags)
    return scores, flags


def bacon(cube, subset, alpha, rounds):
    valid = np.isfinite(cube).all(axis=2)
    n, bands = valid.sum(), cube.shape[2]
    h = (n + bands + 1) / 2
    for _ in range(rounds):
        scores, r = rx(cube, cube[subset]), subset.sum()
        c = 1 + (bands + 1) / (n - bands) + 2 / (n - 1 - 3 * bands) + max(0, (h - r) / (h + r))
        subset, before = np.sqrt(scores) < c * np.sqrt(stats.chi2.isf(alpha / n, bands)), subset
        if np.array_equal(subset, before):
            break
    return scores, valid & ~subset


def pad(cube, window=None, gamma=None, lower=0.9, upper=0.99, bins=10):
    valid = np.isfinite(cube).all(axis=2)

    def against(usable):
        return rx_from_ring_mean(cube, usable, *window) if window else rx(cube, cube[usable])

    first = against(valid)
    ordered = np.sort(first[valid])
    if gamma:
        cutoff = ordered[round(gamma * (len(ordered) - 1))]
    else:
        edges = np.linspace(*(ordered[round(share * (len(ordered) - 1))] for share in (lower, upper)), bins + 1)
        counts = np.histogram(ordered, edges)[0]
        cutoff = edges[1 + min((counts[i + 1] / counts[i], i) for i in range(bins - 1) if counts[i])[1]]
    targets = first > cutoff
    if targets.sum() >= 10 * cube.shape[2]:
        return against(valid & ~targets) - rx(cube, cube[targets]), targets
    leading = components(cube, targets.sum() // 3)
    sphered = leading @ linalg.inv(linalg.sqrtm(np.atleast_2d(np.cov(leading[valid & ~targets].T))))
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(sphered[targets].T)))
    from_targets = (((sphered - sphered[targets].mean(axis=0)) @ axes) ** 2 / np.maximum(variances, 1)).sum(axis=2)
    return against(valid & ~targets) - from_targets, targets
