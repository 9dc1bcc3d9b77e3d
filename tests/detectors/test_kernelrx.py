import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

import oddband
from naive.representation import kernel_rx
from support import cubes, data


@pytest.fixture
def scene(tmp_path):
    """A cube, its file, and polygons around its first five rows."""
    cube = np.random.default_rng(0).normal(50, [1, 2, 3, 4], (12, 14, 4))
    polygons = cubes.write_shapes(tmp_path / "background.gpkg", [cubes.box(0, 0, 5, 14)])
    return cube, cubes.write(tmp_path / "cube.tif", cube), polygons


@pytest.mark.parametrize(("width", "regularization"), [(2, 1e-4), (0.3, 0.1), (10, 1e-6)])
def test_it_is_rx_on_explicit_features(width, regularization, scene):
    cube, path, polygons = scene
    found = oddband.score(path, oddband.KernelRX(background=polygons, bandwidth=width, regularization=regularization))
    expected = kernel_rx(cube.reshape(-1, 4), cube[:5].reshape(-1, 4), width, regularization)
    np.testing.assert_allclose(found.ravel(), expected, rtol=1e-4)


def test_a_very_wide_kernel_gives_rx(scene):
    _, path, polygons = scene
    found = oddband.score(path, oddband.KernelRX(background=polygons, bandwidth=1000))
    assert np.corrcoef(found.ravel(), oddband.score(path, oddband.RX(background=polygons)).ravel())[0, 1] > 0.9999


def test_it_finds_the_middle_of_a_ring_which_rx_cannot():
    random = np.random.default_rng(0)
    angles = random.uniform(0, 2 * np.pi, (30, 30))
    cube = 5 + np.dstack([np.cos(angles), np.sin(angles)]) + random.normal(0, 0.02, (30, 30, 2))
    cube[7, 7] = 5
    assert (
        oddband.score(cube, oddband.KernelRX(sample_size=200)).argmax()
        == oddband.score(cube, oddband.RX()).argmin()
        == 217
    )


def test_objects_on_blank_ground_stand_out():
    cube, truth = np.full((30, 30, 4), 0.1), np.zeros((30, 30), bool)
    truth[[3, 9, 20], [4, 25, 11]] = True
    cube[truth] = cubes.noise(1, 3, 4)[0]
    assert roc_auc_score(truth.ravel(), oddband.score(cube, oddband.KernelRX()).ravel()) == 1


def test_accuracy_on_the_real_scenes(without_numba):
    assert data.mean_auc(oddband.KernelRX()) >= 0.94
