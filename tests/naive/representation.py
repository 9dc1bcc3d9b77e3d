"""CRD and kernel RX, straight from their formulas."""

import numpy as np
from scipy.spatial.distance import cdist, pdist


def crd(cube, guard, outer, penalty, components=0):
    valid = np.isfinite(cube).all(axis=2)
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(cube[valid].T)))
    spread = np.sqrt(variances.sum())
    scaled = (cube - cube[valid].mean(axis=0)) @ axes[:, ::-1][:, : components or None] / spread
    scores = np.full(valid.shape, np.nan)
    rows, columns = np.indices(valid.shape)
    for row, column in np.argwhere(valid):
        reach = np.maximum(abs(rows - row), abs(columns - column))
        pixel, ring = scaled[row, column], scaled[valid & (reach > guard // 2) & (reach <= outer // 2)].T
        gamma = np.diag(np.linalg.norm(ring - pixel[:, None], axis=0))
        with_ones = np.vstack([ring, np.ones(ring.shape[1])])
        weights = np.linalg.pinv(with_ones.T @ with_ones + penalty * gamma.T @ gamma) @ with_ones.T @ np.r_[pixel, 1]
        scores[row, column] = spread * np.linalg.norm(pixel - ring @ weights)
    return scores


def kernel_rx(pixels, background, width, regularization):
    """With explicit feature vectors, from the square root of the kernel matrix of all the points."""
    points = np.vstack([background, pixels])
    sigma_squared = width**2 * pdist(background, "sqeuclidean").mean()
    values, vectors = np.linalg.eigh(np.exp(-cdist(points, points, "sqeuclidean") / sigma_squared))
    features = vectors * np.sqrt(np.maximum(values, 0))
    known, offsets = features[: len(background)], features[len(background) :] - features[: len(background)].mean(axis=0)
    covariance = np.cov(known.T)
    inverse = np.linalg.inv(covariance + regularization * np.trace(covariance) * np.eye(len(points)))
    return np.einsum("ij,jk,ik->i", offsets, inverse, offsets)
