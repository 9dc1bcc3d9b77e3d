"""The binary partition tree and its RX, with sets of pixels and a search over all pairs."""

import numpy as np
from scipy import stats


def angle(first, second):
    return np.arccos(np.clip(first @ second / np.linalg.norm(first) / np.linalg.norm(second), -1, 1))


def _sides(valid):
    index = {tuple(place): number for number, place in enumerate(np.argwhere(valid))}
    return [
        (number, index[other])
        for (row, column), number in index.items()
        for other in ((row + 1, column), (row, column + 1))
        if other in index
    ]


def nodes(spectra, valid, leaf_size, lag=0.0):
    """Every node as a set of the valid pixels' numbers, children before parents."""
    sides, region = _sides(valid), [frozenset([pixel]) for pixel in range(len(spectra))]

    def join(first, second):
        for pixel in (both := first | second):
            region[pixel] = both
        return both

    for first, second in sorted(sides, key=lambda side: angle(*spectra[list(side)])):
        if min(len(region[first]), len(region[second])) < leaf_size:
            join(region[first], region[second])

    found = list(set(region))
    model = {leaf: (spectra[list(leaf)].mean(axis=0), len(leaf)) for leaf in found}
    while pairs := {frozenset([region[a], region[b]]) for a, b in sides if region[a] != region[b]}:
        small = 0.15 * len(spectra) / len(set(region))
        pairs = [pair for pair in pairs if min(map(len, pair)) < small] or pairs
        smaller, larger = sorted(min(pairs, key=lambda pair: angle(*(model[each][0] for each in pair))), key=len)
        found.append(both := join(smaller, larger))
        renewed = len(larger) < small or len(both) >= (1 + lag) * model[larger][1]
        model[both] = (spectra[list(both)].mean(axis=0), len(both)) if renewed else model[larger]
    return found


def scores(cube, guard_pixels, background_pixels, leaf_size, lag):
    valid = np.isfinite(cube[..., 0])
    spectra = cube[valid]
    tree, bands, found = nodes(spectra, valid, leaf_size, lag), cube.shape[2], []
    for pixel, spectrum in enumerate(spectra):
        branch = [node for node in tree if pixel in node]
        guard = next((node for node in branch if len(node) >= guard_pixels), branch[-1])
        outer = next((node for node in branch if len(node - guard) >= background_pixels), set(range(len(spectra))))
        background = spectra[list(outer - guard)]
        count, gap = len(background), spectrum - background.mean(axis=0)
        rx = gap @ np.linalg.solve(np.cov(background.T, bias=True), gap)
        found.append(-stats.f.logsf((count - bands + 1) / (count * bands) * rx, bands, count - bands + 1))
    result = np.full(valid.shape, np.nan)
    result[valid] = found
    return result
