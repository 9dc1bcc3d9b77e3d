import functools

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

import oddband
from support import cubes, data

# Mean AUC on the nine scenes, from plain numpy versions of the formulas.
SKETCHES = {
    "ssrx": 0.9338,
    "porx": 0.9338,
    "osprx": 0.9156,
    "csd": 0.9225,
    "divergence": 0.74,
    "quasilocalrx": 0.9506,
    "pad": 0.9616,
    "lairx": 0.9872,
    "bacon": 0.9349,
    "rsad": 0.9435,
}
MULTISPECTRAL = ("L7_ETMs.tif", "S2A2A_20190723_022_Barbellino_BOA_10.tif")


@functools.cache
def loaded(name):
    return tuple(map(cubes.read, data.scene(name)))


def auc(name, detector, steps=()):
    cube, truth = loaded(name)
    return roc_auc_score(truth.ravel() > 0, oddband.score(cube, detector, steps=steps).ravel())


def mean_auc(detector, steps=()):
    return np.mean([auc(name, detector, steps) for name in data.SCENES])


@pytest.mark.parametrize("detector_id", SKETCHES)
def test_defaults_reach_the_plain_formulas_on_the_nine_scenes(detector_id):
    assert mean_auc(oddband.detector_class(detector_id)()) > SKETCHES[detector_id] - 0.01


def test_rx_on_kurtosis_components_reaches_the_plain_formula():
    assert mean_auc(oddband.RX(), [oddband.Kurtosis()]) == pytest.approx(0.9014, abs=0.01)


@pytest.mark.parametrize("name", MULTISPECTRAL)
@pytest.mark.parametrize("detector_id", sorted(SKETCHES.keys() - {"divergence"}))
def test_defaults_find_odd_spectra_in_multispectral_images(detector_id, name):
    cube = cubes.read(data.real(f"formats/multispectral/{name}"))[:100, :100].astype(float)
    truth = np.zeros(cube.shape[:2], bool)
    truth[5::19, 5::17] = True
    cube[truth] *= 1 + 0.3 * np.random.default_rng(0).choice([-1, 1], cube[truth].shape)
    scores = oddband.score(cube, oddband.detector_class(detector_id)())
    # Without whitening, the same change counts for little in a dark pixel.
    assert roc_auc_score(truth.ravel(), scores.ravel()) > (0.75 if detector_id == "osprx" else 0.95)
