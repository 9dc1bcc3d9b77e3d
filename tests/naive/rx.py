import math

import numpy as np


def rx(cube, background=None):
    pixels = cube.reshape(-1, cube.shape[2]).astype(float)
    background = pixels[np.isfinite(pixels).all(axis=1)] if background is None else background
    centred = pixels - background.mean(axis=0)
    inverse = np.linalg.inv(np.atleast_2d(np.cov(background.T)))
    return np.einsum("pi,ij,pj->p", centred, inverse, centred).reshape(cube.shape[:2])


def components(cube, count):
    """The leading principal components, not whitened."""
    pixels = cube[np.isfinite(cube).all(axis=2)].astype(float)
    return (cube - pixels.mean(axis=0)) @ np.linalg.eigh(np.cov(pixels.T))[1][:, ::-1][:, :count]


def ring(cube, usable, row, column, guard, outer):
    rows, columns = np.indices(usable.shape)
    distance = np.maximum(abs(rows - row), abs(columns - column))
    return cube[usable & (distance > guard // 2) & (distance <= outer // 2)]


def local_rx(cube, guard, outer, mean_window=None, global_covariance=False, usable=None):
    valid = np.isfinite(cube).all(axis=2)
    usable = valid if usable is None else usable
    scene_mean, scene_covariance = cube[valid].mean(axis=0), np.atleast_2d(np.cov(cube[valid].T))
    enough = math.ceil(1.5 * cube.shape[2]) + 2
    scores = np.full(valid.shape, np.nan)
    for row, column in zip(*np.nonzero(valid)):
        neighbours = ring(cube, usable, row, column, guard, outer)
        near = ring(cube, usable, row, column, guard, mean_window or outer)
        if global_covariance or len(neighbours) < 2:
            covariance = scene_covariance
        else:
            pseudo = max(enough - len(neighbours), 0)
            scatter = np.cov(neighbours.T) * (len(neighbours) - 1)
            covariance = (scatter + pseudo * scene_covariance) / (len(neighbours) + pseudo - 1)
        difference = cube[row, column] - (near.mean(axis=0) if len(near) else scene_mean)
        scores[row, column] = difference @ np.linalg.solve(covariance, difference)
    return scores
