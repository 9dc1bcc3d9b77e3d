"""Connected regions of an image of any size, found strip by strip and joined across the seams."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..runtime.plane import Plane
from ..runtime.runner import Runner
from ..runtime.windows import Window

THROUGH_CORNERS = np.ones((3, 3), bool)


def label_regions(flagged: Callable[[Window], np.ndarray], shape: tuple[int, ...], runner: Runner) -> tuple[Plane, int]:
    """A plane that numbers the 8-connected regions from 1, in reading order, and their count."""
    from scipy import ndimage, sparse
    from scipy.sparse.csgraph import connected_components

    labels = runner.plane(shape, np.int32)
    count, above, links = 0, np.zeros(shape[1], np.int32), []
    for strip in runner.strips(shape):
        pieces, found = ndimage.label(flagged(strip), THROUGH_CORNERS)
        pieces[pieces > 0] += count
        labels[strip] = pieces
        for upper, lower in ((above, pieces[0]), (above[1:], pieces[0, :-1]), (above[:-1], pieces[0, 1:])):
            links.append(np.stack([upper, lower])[:, (upper > 0) & (lower > 0)])
        count, above = count + found, pieces[-1]

    ends = np.concatenate(links, axis=1)
    if not ends.size:
        return labels, count
    graph = sparse.coo_matrix((np.ones(ends.shape[1], bool), (ends[0], ends[1])), shape=(count + 1,) * 2)
    regions, region_of = connected_components(graph, directed=False)
    relabel(labels, region_of, runner)
    return labels, regions - 1


def relabel(labels: Plane, table: np.ndarray, runner: Runner) -> None:
    for strip in runner.strips(labels.shape):
        labels[strip] = table[labels[strip]]
