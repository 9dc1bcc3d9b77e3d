import numpy as np

from naive.rx import components, ring


def pixels_of(cube):
    return cube[np.isfinite(cube).all(axis=2)]


def whitened(cube):
    projected = components(cube, cube.shape[2])
    return projected / pixels_of(projected).std(axis=0, ddof=1)


def ssrx(cube, split):
    return (whitened(cube)[..., split:] ** 2).sum(axis=2)


def csd(cube, split):
    return ssrx(cube, split) - (whitened(cube)[..., :split] ** 2).sum(axis=2)


def osprx(cube, split):
    mean = pixels_of(cube).mean(axis=0)
    basis = np.linalg.svd(pixels_of(cube) - mean, full_matrices=False)[2][:split].T
    return (((cube - mean) @ (np.eye(len(mean)) - basis @ basis.T)) ** 2).sum(axis=2)


def porx(cube, split):
    predictors = np.dstack([np.ones(cube.shape[:2]), components(cube, split)])
    residuals = cube - predictors @ np.linalg.lstsq(pixels_of(predictors), pixels_of(cube), rcond=None)[0]
    inverse = np.linalg.pinv(np.cov(pixels_of(residuals).T), 1e-11)
    return np.einsum("rci,ij,rcj->rc", residuals, inverse, residuals)


def quasi_local_rx(cube, guard, outer, count):
    valid = np.isfinite(cube).all(axis=2)
    projected = components(cube / cube[valid].std(axis=0, ddof=1), count)
    eigenvalues = projected[valid].var(axis=0, ddof=1)
    scores = np.full(valid.shape, np.nan)
    for row, column in zip(*np.nonzero(valid)):
        near = ring(projected, valid, row, column, guard, outer)
        mean = near.mean(axis=0) if len(near) else 0
        variance = near.var(axis=0, ddof=1) if len(near) > 1 else 0
        scores[row, column] = ((projected[row, column] - mean) ** 2 / np.maximum(eigenvalues, variance)).sum()
    return scores
