import numpy as np
import pytest

import oddband
from oddband.algorithms.simulation import TARGET_COUNT
from support import cubes


def written(folder, **settings):
    paths = folder / "scene.tif", folder / "truth.tif"
    oddband.write_sample(*paths, oddband.SampleScene(**settings))
    return paths


def test_the_scene_is_georeferenced_labelled_and_its_targets_can_be_found(tmp_path):
    scene, truth = written(tmp_path)
    dataset = cubes.opened(scene)
    assert "UTM" in dataset.GetProjection()
    assert dataset.GetGeoTransform() == cubes.opened(truth).GetGeoTransform()
    assert "Simulated" in dataset.GetMetadataItem("TIFFTAG_IMAGEDESCRIPTION")
    assert float(dataset.GetRasterBand(100).GetMetadataItem("wavelength")) == 2450
    assert 0.9 < oddband.run(scene, oddband.RX(), truth=truth).auc < 1  # neither hopeless nor trivial


@pytest.mark.parametrize(("rows", "columns", "bands"), [(32, 32, 3), (33, 400, 19), (200, 32, 20)])
def test_any_size_holds_every_target(rows, columns, bands, tmp_path):
    scene, truth = map(cubes.read, written(tmp_path, rows=rows, columns=columns, band_count=bands))
    assert scene.shape == (rows, columns, bands)
    assert -0.05 < scene.min() < scene.max() < 1
    assert np.unique(truth).tolist() == list(range(TARGET_COUNT + 1))


def test_the_seed_decides_the_scene(tmp_path):
    first, again, other = (cubes.read(written(tmp_path, rows=40, columns=40, seed=seed)[0]) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
