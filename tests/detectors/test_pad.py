import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

import oddband
from naive import refined as naive
from support import cubes
from support.scoring import observe, rough


@pytest.mark.parametrize("window", [None, (1, 3), (5, 15)])
@pytest.mark.parametrize(("seed", "gamma"), [(0, None), (1, None), (2, 0.9), (3, 0.97)])
def test_it_agrees_with_the_naive_version(window, seed, gamma):
    cube = rough(seed, 24, 27)
    local = {"statistics": "local", "guard_window": window[0], "outer_window": window[1]} if window else {}
    seen = observe(cube, oddband.PAD(gamma=gamma, **local), tile_pixels=500)
    scores, flags = naive.pad(cube, window, gamma)
    assert np.array_equal(seen.flags, flags)
    np.testing.assert_allclose(seen.scores, scores, rtol=1e-5)


def test_the_search_can_be_moved():
    cube = rough(0, 40, 40)
    seen = observe(cube, oddband.PAD(gamma_lower=0.6, gamma_upper=0.8, bins=4))
    assert np.array_equal(seen.flags, naive.pad(cube, lower=0.6, upper=0.8, bins=4)[1])


@pytest.mark.parametrize("gamma", [None, 0.97, 0.99, 0.995])
def test_a_target_set_smaller_than_the_bands_does_not_turn_the_ranking_over(gamma):
    cube, truth = cubes.planted(40, 40, 150)
    seen = observe(cube, oddband.PAD(gamma=gamma))
    assert seen.flags.sum() < 150
    assert int(seen.facts["Components of the target set"]) == seen.flags.sum() // 3
    assert roc_auc_score(truth.ravel(), seen.scores.ravel()) > 0.999


def test_an_empty_target_set_leaves_rx_and_a_warning():
    cube = cubes.noise()
    seen = observe(cube, oddband.PAD(gamma=1))
    np.testing.assert_allclose(seen.scores, oddband.score(cube, oddband.RX()), rtol=1e-5)
    assert "too small" in seen.log.warnings[0]


def test_a_target_set_of_identical_pixels_still_ranks_first():
    cube = cubes.noise(30, 30)
    cube[:3, :9] = 80
    scores = oddband.score(cube, oddband.PAD(gamma=0.97))
    assert scores[:3, :9].min() > scores[3:].max()


def test_a_backward_search_is_refused():
    with pytest.raises(oddband.OddbandError, match="GAMMA_LOWER"):
        oddband.PAD(gamma_lower=0.99, gamma_upper=0.9)
