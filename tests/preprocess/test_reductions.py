"""The steps that change values, against answers from elsewhere."""

import numpy as np
import pytest
from scipy import linalg
from sklearn import decomposition, preprocessing

import oddband
from support import cubes
from support.feedback import Recorder
from support.scoring import rough

CUBE = rough(3)
VALID = np.isfinite(CUBE).all(axis=2)
PIXELS = CUBE[VALID]


def result(step, cube=CUBE):
    return oddband.transform(cube, step)[VALID]


def assert_same_but_for_signs(found, expected):
    np.testing.assert_allclose(found, expected * np.sign((found * expected).sum(axis=0)), rtol=1e-5, atol=1e-6)


def test_standardize_agrees_with_scikit_learn():
    expected = preprocessing.scale(PIXELS) * np.sqrt(1 - 1 / len(PIXELS))  # whose divisor is n
    np.testing.assert_allclose(result(oddband.Standardize()), expected, rtol=1e-5)


@pytest.mark.parametrize(("step", "whiten"), [(oddband.PCA, False), (oddband.Whiten, True)])
def test_components_agree_with_scikit_learn(step, whiten):
    assert_same_but_for_signs(result(step(components=4)), decomposition.PCA(4, whiten=whiten).fit_transform(PIXELS))


def test_kurtosis_follows_its_formula():
    whitened = decomposition.PCA(whiten=True).fit_transform(PIXELS)
    matrix = np.mean([(z @ z) * np.outer(z, z) for z in whitened], axis=0)
    assert_same_but_for_signs(result(oddband.Kurtosis()), whitened @ np.linalg.eigh(matrix)[1][:, :-6:-1])


def test_mnf_solves_the_generalised_eigenproblem():
    steps = np.concatenate([np.diff(CUBE, axis=axis).reshape(-1, 6) for axis in (0, 1)])
    steps = steps[np.isfinite(steps).all(axis=1)]
    axes = linalg.eigh(np.cov(PIXELS.T), steps.T @ steps / len(steps) / 2)[1][:, :-4:-1]
    assert_same_but_for_signs(result(oddband.MNF(components=3)), (PIXELS - PIXELS.mean(axis=0)) @ axes)


def test_mnf_of_fewer_pixels_than_bands_gives_no_empty_components():
    assert oddband.transform(cubes.noise(5, 6, 80), oddband.MNF()).std(axis=(0, 1)).min() > 0.5


def test_mnf_without_neighbours_is_refused():
    cube = cubes.noise()
    cube[np.indices(cube.shape[:2]).sum(axis=0) % 2 == 0] = np.nan
    with pytest.raises(oddband.OddbandError, match="neighbours"):
        oddband.transform(cube, oddband.MNF())


@pytest.mark.parametrize("step", [oddband.PCA(), oddband.Whiten(), oddband.Kurtosis(), oddband.MNF()])
def test_signs_do_not_depend_on_the_order_of_the_bands(step):
    np.testing.assert_allclose(result(step, CUBE[..., [3, 0, 5, 1, 4, 2]]), result(step), rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("step", [oddband.PCA, oddband.Whiten, oddband.Kurtosis, oddband.MNF])
def test_there_are_no_more_components_than_the_rank(step):
    assert result(step(components=99), np.dstack([CUBE, CUBE[..., 0] - CUBE[..., 1]])).shape[1] == 6


def test_a_random_projection_is_orthonormal_and_set_by_its_seed():
    def axes(**settings):
        return oddband.transform(np.eye(12).reshape(3, 4, 12), oddband.RandomProjection(**settings)).reshape(12, -1)

    np.testing.assert_allclose(axes().T @ axes(), np.eye(10), atol=1e-6)
    np.testing.assert_allclose(axes(components=3), axes(components=0)[:, :3], atol=1e-6)
    assert not np.allclose(axes(seed=1), axes(), atol=0.1)


def test_the_square_root_counts_the_negative_values_of_valid_pixels():
    cube, log = cubes.noise(), Recorder()
    cube[0, 0, :2], cube[9, 9, 3], cube[5, 5] = -1, -4, -9999
    with oddband.Runner(feedback=log, tile_pixels=50) as runner:
        found = oddband.transform(cube, oddband.SquareRoot(), runner=runner)
    cube[5, 5] = np.nan
    np.testing.assert_allclose(found, np.sqrt(cube.clip(0)), rtol=1e-6)
    assert [warning[:10] for warning in log.warnings] == ["3 negative"]
    with pytest.raises(oddband.OddbandError, match="decibels"):
        oddband.transform(-cubes.noise(), oddband.SquareRoot())
